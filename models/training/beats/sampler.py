"""Play notes straight into a band spectrogram, by adding up the spectrograms of single notes.

That is about fifty times faster than rendering the sound, and what it leaves out, the beating
between partials, does not move a beat.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.spectrogram import (
    BANDS,
    FRAME_RATE_HZ,
    band_centres_hz,
    band_spectrogram,
    band_weights,
)
from ...core.arrays import Floats
from ..render.soundfont import DRUM_CHANNEL, Note, play

_SAMPLE_S = 1.0
# The analysis window reaches this many frames ahead of a note.
_LEAD_FRAMES = 3
_RELEASE_FRAMES = 40
_LONGEST_FRAMES = 8 * FRAME_RATE_HZ
_PITCH_STEP = 6


def sampled(
    soundfont: Path, notes: Iterable[Note], duration_s: float, rng: np.random.Generator
) -> Floats:
    """The band power of the notes, as (frames, BANDS)."""
    frames = round(duration_s * FRAME_RATE_HZ)
    power = np.zeros((frames + _LEAD_FRAMES + _LONGEST_FRAMES + _RELEASE_FRAMES, BANDS), np.float32)
    releases = np.exp(-np.arange(_RELEASE_FRAMES)[:, None] / rng.uniform(1.5, 7, (128, 1, 1)))
    releases = releases.astype(np.float32)
    for start_s, length_s, pitch, velocity, program, channel in notes:
        if not -0.01 < start_s < duration_s:
            continue
        at, drum = max(round(start_s * FRAME_RATE_HZ), 0), channel == DRUM_CHANNEL
        sound = _sound(soundfont, program, pitch, drum)
        if not drum:
            held = min(round(length_s * FRAME_RATE_HZ) + _LEAD_FRAMES + 1, _LONGEST_FRAMES)
            sound = _sustained(sound, held + _RELEASE_FRAMES)
            sound[held:] *= releases[program]
        power[at : at + len(sound)] += sound * (velocity / 100) ** 3
    return power[_LEAD_FRAMES : _LEAD_FRAMES + frames]


def _sustained(sound: Floats, frames: int) -> Floats:
    """A copy of a note's first frames. Past the sample's end, it fades as it did before."""
    if frames <= len(sound):
        return sound[:frames].copy()
    fade = min(float(sound[-20:].sum() / (sound[-50:-30].sum() + 1e-20)), 0.98) ** (1 / 30)
    gains = np.maximum(fade ** np.arange(frames - len(sound), dtype=np.float32), 1e-6)
    return np.concatenate([sound, gains[:, None] * sound[-5:].mean(axis=0)])


@cache
def _sound(soundfont: Path, program: int, pitch: int, drum: bool) -> Floats:
    if not drum and (semitones := (pitch + 3) % _PITCH_STEP - 3) and pitch - semitones < 128:
        shift = band_weights(band_centres_hz() * 2 ** (semitones / 12))
        return _sound(soundfont, program, pitch - semitones, drum) @ shift
    note = Note(_LEAD_FRAMES / FRAME_RATE_HZ, 2, pitch, 100, program, DRUM_CHANNEL * drum)
    samples = play(soundfont, [note], _SAMPLE_S + 0.03)
    power = band_spectrogram(Audio(samples[:, None], ANALYSIS_RATE_HZ))[:-3]
    if drum:
        power[-40:] *= np.linspace(1, 0, 40)[:, None] ** 3
    return power + np.float32(1e-16)
