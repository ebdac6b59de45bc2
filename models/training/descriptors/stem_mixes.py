"""Clips of real sounds that no record has: drum loops under stems, electronic songs and speech.

Stems are added as band powers, so nothing is rendered.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator, default_rng

from ...audio.spectrogram import BANDS, FRAME_RATE_HZ
from ...core.arrays import Floats
from ..job import TrainingJob
from .band_clips import file_spectrogram

# The first word of a loop's name, and its style. The other words name machines or no one style.
_LOOP_STYLES = {"samba": "latin", "tr909": "techno"} | {
    style: style for style in ("hiphop", "house", "jazz", "rock", "trap")
}
_ONE_HELD_OUT_LOOP_IN = 4
_CLIP_FRAMES = 15 * FRAME_RATE_HZ
_SPEECH_CLIPS = 8


def coloured(power: Floats, rng: Generator, spread_db: float) -> Floats:
    """Band powers through a random, smooth equalizer."""
    gains_db = np.interp(np.arange(BANDS), np.linspace(0, BANDS, 5), rng.normal(0, spread_db, 5))
    changed: Floats = power * (10 ** (gains_db / 10)).astype(np.float32)
    return changed


def _stretch(path: Path, job: TrainingJob, rng: Generator, frames: int) -> Floats:
    """The loudest of three stretches of a stem, which has long rests, at a mean power of 1."""
    power = file_spectrogram(path, job.work)
    starts = rng.integers(max(len(power) - frames, 1), size=3)
    stretch = max((power[start : start + frames] for start in starts), key=lambda p: p.sum())
    level: Floats = np.resize(stretch, (frames, BANDS)) / (stretch.sum(axis=1).mean() + 1e-9)
    return level


def loop_mixes(job: TrainingJob) -> Iterator[tuple[str, Floats]]:
    """The style of each drum loop of the material's split, and a mix of it with real stems."""
    stems, held_out = job.material.stems, job.material.split == "validation"
    paths = job.material.own("drum-loops/*.*")
    for number, path in enumerate(paths[: job.scaled(len(paths))]):
        style = _LOOP_STYLES.get(path.stem.partition("_")[0])
        if style and (number % _ONE_HELD_OUT_LOOP_IN == 0) == held_out:
            rng = default_rng([job.seed, number])
            drums = file_spectrogram(path, job.work)
            mix = drums / (drums.sum(axis=1).mean() + 1e-9)
            for kind in sorted(stems.keys() & {"synths", "voice", "bass"}):
                stem = _stretch(stems[kind][rng.integers(len(stems[kind]))], job, rng, len(mix))
                mix += stem * 10 ** (rng.normal(-6, 4) / 10)
            yield style, coloured(mix / 100, rng, 1.5)


def electronic_songs(job: TrainingJob) -> Iterator[Floats]:
    """Stretches of the songs whose drums, synthesizers and voice are stems of one name."""
    stems = [path for paths in job.material.stems.values() for path in paths]
    for drums in job.material.own("drum-stems/*.*"):
        if others := [path for path in stems if path.stem == drums.stem]:
            powers = [file_spectrogram(path, job.work) for path in (drums, *others)]
            frames = min(map(len, powers))
            mix = np.sum([power[:frames] for power in powers], axis=0)
            starts = range(_CLIP_FRAMES, frames - _CLIP_FRAMES + 1, 2 * _CLIP_FRAMES)
            yield from (mix[start : start + _CLIP_FRAMES] for start in starts)


def speech(job: TrainingJob) -> Iterator[Floats]:
    """Each recording of speech, at other speeds and through other microphones, over some hiss."""
    voices = job.material.stems.get("voice", [])
    for number, path in enumerate(path for path in voices if path.stem.startswith("speech")):
        rng = default_rng([job.seed, number])
        for _ in range(job.scaled(_SPEECH_CLIPS)):
            power = _stretch(path, job, rng, _CLIP_FRAMES)
            frames = np.arange(0, len(power) - 1, np.exp(rng.normal(0, 0.12))).astype(int)
            hiss = rng.exponential(10 ** rng.uniform(-7, -4), (len(frames), BANDS))
            yield coloured((power[frames] + hiss.astype(np.float32)) / 100, rng, 4)
