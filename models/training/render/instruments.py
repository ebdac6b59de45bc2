"""Play notes on sampled strings, on a synthesizer or through the soundfont."""

import re
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ...audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ...core.arrays import Floats
from . import effects
from .effects import log_uniform
from .kits import Sample, sound_of
from .material import Material
from .soundfont import Note, play

_PITCH_CLASSES = ("c", "db", "d", "eb", "e", "f", "gb", "g", "ab", "a", "bb", "b")


@cache
def _string_samples(material: Material, instrument: str) -> dict[str, dict[int, Path]]:
    """For each way of playing, the file of each MIDI pitch."""
    found: dict[str, dict[int, Path]] = {}
    for path in material.own(f"notes/{instrument}/*"):
        if match := re.fullmatch(r"([a-g]b?)(\d)_(\w+)", path.stem):
            # A bass is written an octave above its sound.
            octave = int(match[2]) + (instrument != "bass")
            found.setdefault(match[3], {})[12 * octave + _PITCH_CLASSES.index(match[1])] = path
    return found


@lru_cache(maxsize=512)
def _string_note(path: Path, semitones: int) -> Floats:
    return effects.transposed(sound_of(Sample(path)), semitones)


def _strings(material: Material, role: str, notes: list[Note], rng: Generator, n: int) -> Floats:
    ways = _string_samples(material, role)
    paths = ways[str(rng.choice(sorted(ways)))]
    scratches = material.own(f"notes/{role}/muted*")
    scratchy = rng.choice([0, 0, 0.3]) if scratches else 0
    track = np.zeros(n, np.float32)
    for note in notes:
        nearest = min(paths, key=lambda pitch: abs(pitch - note.pitch))
        sound = _string_note(paths[nearest], note.pitch - nearest)
        if int(note.start_s * 13) % 10 < 10 * scratchy:
            sound = sound_of(Sample(scratches[rng.integers(len(scratches))])) * np.float32(0.5)
        sound = effects.damped(sound, note.duration_s) * np.float32(note.velocity / 127)
        effects.add_at(track, sound, note.start_s)
    return track


def _synthesizer(notes: list[Note], rng: Generator, length: int) -> Floats:
    shape, decay_s = rng.integers(3), log_uniform(rng, 0.08, 3)
    attack_s, breath = log_uniform(rng, 0.001, 0.03), rng.choice([0, 0, 0, 0.1])
    track = np.zeros(length, np.float32)
    for note in notes:
        time_s = effects.seconds(round((min(note.duration_s, 4) + 0.02) * RATE_HZ))
        cycles = time_s * np.float32(440 * 2 ** ((note.pitch - 69) / 12))
        wave = np.sin(np.float32(2 * np.pi) * cycles)
        wave = (wave, np.sign(wave), 2 * (cycles - np.floor(cycles)) - 1)[shape]
        if breath:
            wave += rng.standard_normal(len(wave), np.float32) * np.float32(breath)
        wave *= np.minimum(time_s / attack_s, 1) * np.exp(-time_s / decay_s)
        effects.add_at(track, effects.damped(wave, min(note.duration_s, 4)), note.start_s)
    return effects.filtered(track, "low", log_uniform(rng, 400, 12_000))


def _amplified(sound: Floats, rng: Generator) -> Floats:
    """An overdriven amplifier and its loudspeaker."""
    tight = effects.filtered(sound, "high", log_uniform(rng, 80, 700), 1)
    driven = effects.saturated(tight, log_uniform(rng, 3, 150))
    return effects.filtered(driven, "low", log_uniform(rng, 3000, 7000), 4)


def perform(
    material: Material, role: str, notes: list[Note], rng: Generator, duration_s: float
) -> Floats:
    """One player's notes as (samples,), on an instrument chosen at random."""
    length = round(duration_s * RATE_HZ)
    if role in ("bass", "guitar") and _string_samples(material, role) and rng.random() < 0.45:
        sound = _strings(material, role, notes, rng, length)
    elif material.soundfont and rng.random() < 0.85:
        sound = play(material.any_soundfont(rng), notes, duration_s)
    else:
        sound = _synthesizer(notes, rng, length)
    if rng.random() < {"guitar": 0.4, "bass": 0.06, "lead": 0.1}.get(role, 0):
        sound = _amplified(sound, rng)
    if role == "guitar" and rng.random() < 0.4:
        # The bright pick noise of a close-miked guitar, which is easily taken for a hi-hat.
        top = effects.filtered(sound, "high", log_uniform(rng, 3000, 7000))
        sound = sound + top * effects.gain_of(rng.uniform(3, 16))
    return sound
