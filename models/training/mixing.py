"""Make training examples from the bank: pair clips, mix them as band powers, and master them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter, uniform_filter1d

from ..arrays import Floats
from ..audio.signal import ANALYSIS_RATE_HZ
from ..audio.spectrogram import BANDS, WINDOW_SAMPLES, band_centres_hz, band_weights
from .bank import CLIP_FRAMES, ONSETS, ROOT, VELOCITIES, Bank
from .effects import log_uniform

FRAMES = 320

_HZ = band_centres_hz().astype(np.float32)
_OCTAVES = np.log2(_HZ / 1000)
_BIN_HZ = np.fft.rfftfreq(WINDOW_SAMPLES, 1 / ANALYSIS_RATE_HZ)
_BINS = band_weights().sum(axis=0)
_CURVES = np.cos(np.pi * np.arange(1, 7)[:, None] * (_OCTAVES - _OCTAVES[0]) / np.ptp(_OCTAVES))
_CURVES = (_CURVES / np.arange(1, 7)[:, None] ** 0.6).astype(np.float32)

# Each moves the power of every band to where it would lie some semitones lower or higher.
_TRANSPOSITIONS = [
    band_weights().T / _BINS[:, None] @ band_weights(_BIN_HZ * 2 ** (semitones / 12))
    for semitones in range(-7, 5)
]

# The chance, and the mean and spread of the level in dB, of each kind of accompaniment.
_LAYERS = (
    ("band", 0.62, 0, 3),
    ("bass", 0.4, -1, 3),
    ("song", 0.15, 0, 3),
    ("stem", 0.65, -1, 4),
    ("stem", 0.35, -2, 4),
    ("percussion", 0.16, -13, 5),
    ("drumless", 0.15, 0, 3),
    ("bed", 0.2, -3, 4),
    ("own", 0.4, 0, 3),
)
# The share of examples whose drums are of each kind, where the bank has it.
_DRUM_SHARES = {"labelled": 0.3, "solo": 0.04, "record": 0.1}


class Example(NamedTuple):
    """Every array has a row for each frame."""

    power: Floats
    onsets: Floats
    """Negative where it is not known whether a hit starts."""
    velocities: Floats
    """0 where there is no hit, or its velocity is not known."""
    mask: Floats
    """Negative where it is not known."""


def _ratio(level_db: Floats | float) -> Floats:
    return np.exp(np.asarray(level_db * np.log(10) / 10, np.float32))


def _equalizer(rng: Generator, spread_db: float) -> Floats:
    return _ratio(rng.normal(0, spread_db, len(_CURVES)) @ _CURVES)


def _power(columns: Floats) -> Floats:
    return np.square(np.square(columns[:, ROOT].astype(np.float32)))


def _unit(power: Floats) -> Floats:
    scaled: Floats = power * np.float32(len(power) / (power.sum() + 1e-9))
    return scaled


def _any_stretch(clips: Floats, rng: Generator) -> Floats:
    start = rng.integers(clips.shape[1] - FRAMES + 1)
    stretch: Floats = clips[rng.integers(len(clips)), start : start + FRAMES]
    return stretch


def _accompaniment(bank: Bank, rng: Generator, index: int | None, frames: slice) -> Floats:
    total = np.zeros((FRAMES, BANDS), np.float32)
    layers = [layer for layer in _LAYERS if layer[0] in bank.clips and rng.random() < layer[1]]
    for kind, _, mean_db, spread_db in layers or _LAYERS[:1]:
        clips = bank.clips[kind]
        columns = _any_stretch(clips, rng)
        if kind in ("band", "bass", "percussion") and index is not None and rng.random() < 0.9:
            in_time = np.flatnonzero(bank.tempos[: len(clips)] == bank.tempos[index])
            if index < len(clips) and rng.random() < 0.5:
                columns = clips[index, frames]
            elif len(in_time):
                columns = clips[rng.choice(in_time), frames]
        level = _ratio(rng.normal(mean_db, spread_db))
        power = _power(columns)
        if kind != "percussion" and rng.random() < 0.35:
            power = power @ _TRANSPOSITIONS[rng.integers(len(_TRANSPOSITIONS))]
        total += _unit(power * _equalizer(rng, 3.5)) * level
    return total


def _mastered(power: Floats, rng: Generator) -> Floats:
    """What a desk, a limiter, an old medium and a lossy codec do to band powers."""
    power = _unit(power * _equalizer(rng, 2.2))
    if rng.random() < 0.4:
        loudness = uniform_filter1d(power.sum(axis=1), int(rng.integers(2, 12)))
        over = np.maximum(loudness / log_uniform(rng, 0.3, 1.5), 1)
        power *= (over ** -np.float32(rng.uniform(0.4, 0.9)))[:, None]
    if rng.random() < 0.3:
        hiss = _BINS * _ratio(rng.uniform(-6, 0) * _OCTAVES)
        grain = np.exp(rng.standard_normal(power.shape, np.float32) / np.sqrt(1 + _BINS / 2))
        power += grain * (hiss / hiss.sum() * _ratio(rng.uniform(-60, -25)))
    if rng.random() < 0.15:
        power /= 1 + (log_uniform(rng, 40, 200) / _HZ) ** 4
    if rng.random() < 0.3:
        cutoff_hz = 16_500 - log_uniform(rng, 500, 12_500)
        power /= 1 + (_HZ / np.float32(cutoff_hz)) ** int(rng.choice([4, 8, 48]))
    if rng.random() < 0.25:
        blocks = rng.standard_normal((FRAMES // 2, BANDS), np.float32).repeat(2, axis=0)
        roughness = np.clip(_OCTAVES + 1, 0.5, 5) * np.float32(rng.uniform(0.02, 0.1))
        power = uniform_filter1d(power, 3, axis=0).clip(0) * 0.4 + power * 0.6
        power *= np.exp(blocks * roughness)
    return power


def draw_example(bank: Bank, rng: Generator) -> Example:
    """A random mix of `FRAMES` frames, with its targets."""
    index, kind = int(rng.integers(len(bank.clips["drums"]))), "drums"
    start = int(rng.integers(CLIP_FRAMES - FRAMES + 1))
    frames = slice(start, start + FRAMES)
    columns = bank.clips["drums"][index, frames]
    for other, share in _DRUM_SHARES.items():
        if other in bank.clips and rng.random() < share:
            kind, columns = other, _any_stretch(bank.clips[other], rng)
            break
    drums = _power(columns) * _equalizer(rng, 2.0)
    onsets, velocities = columns[:, ONSETS].astype("f"), columns[:, VELOCITIES].astype("f")
    level_db = rng.normal(-7, 4) if kind == "record" else rng.normal(1.5, 5.5)
    rest = _unit(_accompaniment(bank, rng, index if kind == "drums" else None, frames))
    rest *= _ratio(level_db)
    case = rng.random()
    if case < 0.1:
        rest *= 0
    elif case < 0.19:
        drums, onsets, velocities, kind = 0 * drums, 0 * onsets, 0 * velocities, "drums"
    # Two sounds in one band reinforce or cancel each other, the more so the fewer bins it has.
    # Their phases drift slowly, because neighbouring frames and bins overlap.
    phase = 4 * uniform_filter(rng.standard_normal(drums.shape, np.float32), (5, 3))
    shared = np.sqrt(drums * rest / np.maximum(_BINS / 1.5, 1.1)) * np.sin(phase)
    power = drums + rest + 2 * shared
    mask = np.clip((drums + shared) / (power + 1e-12), 0, 1)
    return Example(_mastered(power, rng), onsets, velocities, mask - 2 * (kind == "record"))
