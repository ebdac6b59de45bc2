"""What the beat network reads: rises of level and changes of harmony, in coarse bands.

Each is measured in the spectrogram's fine bands and then summed over neighbours. That keeps the
moment of a new note and loses its pitch, so a small network learns rhythm and not tunes.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ..audio.levels import levelled
from ..audio.spectrogram import BANDS, band_centres_hz
from ..audio.spectrogram import FRAME_RATE_HZ as SPECTROGRAM_RATE_HZ
from ..core.arrays import Floats, at_least

POOLING = 2
FRAME_RATE_HZ = SPECTROGRAM_RATE_HZ // POOLING
FIRST_FRAME_S = (POOLING - 1) / 2 / SPECTROGRAM_RATE_HZ
FEATURES = 128
# Many files have nothing above this. A network that read more would take the codec for a style.
TOP_HZ = 8000

# 60 dB under the level of the whole. Lossy codecs leave holes below it.
_FLOOR = -1.45
_PITCHED_BANDS = 64


def low_passed(power: Floats, top_hz: float) -> Floats:
    """Band power, (frames, BANDS), with nothing in the bands above `top_hz`."""
    return power * (band_centres_hz() <= top_hz)


def beat_features(power: Floats) -> Floats:
    """From band power, (frames, BANDS) at FRAME_RATE_HZ, to (frames, FEATURES)."""
    levels = _extended(at_least(levelled(power), _FLOOR), 2, 1)
    loudnesses = np.exp(1.2 * levels - 1)
    earlier, last, level, coming = levels[:-3], levels[1:-2], levels[2:-1], levels[3:]
    loudness = loudnesses[2:-1]
    coarse = level @ _groups(BANDS, 24)
    usual = np.add(*next(_means_around(coarse, 128))) / 2

    # Comparing with the neighbouring bands as well keeps vibrato from counting as an onset.
    before = np.maximum(earlier, last)
    before[:, 1:-1] = np.maximum(before[:, 1:-1], np.maximum(before[:, :-2], before[:, 2:]))

    pitched = loudness[:, : _PITCHED_BANDS + 2]
    partials = _rise((pitched[:, :-2] + pitched[:, 2:]) / 2, pitched[:, 1:-1])
    chroma = partials @ _pitch_classes()
    columns = [
        coarse - usual,
        usual @ _groups(24, 12),
        _rise(last, level) @ _groups(BANDS, 24),
        _rise(before, coming) @ _groups(BANDS, 16),
        _rise(loudnesses[1:-2], loudnesses[3:]) @ _groups(BANDS, 16),
        _rise(*next(_means_around(loudness, 8))) @ _groups(BANDS, 16),
        *(_rise(*pair) @ _groups(_PITCHED_BANDS, 8) for pair in _means_around(partials, 16, 64)),
        *(_distance(*pair) for pair in _means_around(chroma, 8, 16, 32, 64)),
    ]
    return np.concatenate(columns, axis=1, dtype=np.float32)


def _rise(before: Floats, after: Floats) -> Floats:
    return at_least(after - before, 0)


def _distance(before: Floats, after: Floats) -> Floats:
    """The cosine distance of each pair of rows, as a column. It is 0 where both are empty."""
    ab, aa, bb = (
        np.einsum("fc,fc->f", a, b) + 1e-3
        for a, b in ((before, after), (before, before), (after, after))
    )
    distance: Floats = 1 - ab / np.sqrt(aa * bb)
    return distance[:, None]


def _extended(values: Floats, before: int, after: int) -> Floats:
    return values.take(np.arange(-before, len(values) + after), axis=0, mode="clip")


def _means_around(values: Floats, *lengths: int) -> Iterator[tuple[Floats, Floats]]:
    """The mean of the rows before each row, and of those from it on, for rising powers of two."""
    longest, frames, length = lengths[-1], len(values), 1
    sums = _extended(values, longest, longest)
    while length < longest:
        sums = sums[:-length] + sums[length:]
        length *= 2
        if length in lengths:
            means = sums / np.float32(length)
            yield means[longest - length :][:frames], means[longest:][:frames]


@cache
def _groups(bands: int, groups: int) -> Floats:
    """Triangles that average `bands` into `groups`, narrower in the bass."""
    centres = np.linspace(0.2, 1, groups) ** 1.6
    centres = (centres - centres[0]) / (1 - centres[0]) * (bands - 2) + 0.5
    position = np.interp(np.arange(bands), centres, np.arange(groups))
    triangles = np.maximum(1 - np.abs(position[:, None] - np.arange(groups)), 0)
    weights: Floats = (triangles / triangles.sum(axis=0)).astype(np.float32)
    return weights


@cache
def _pitch_classes() -> Floats:
    centres_hz = band_centres_hz()[1 : _PITCHED_BANDS + 1]
    semitones = np.abs((12 * np.log2(centres_hz / 440)[:, None] - np.arange(12) + 6) % 12 - 6)
    weights: Floats = np.maximum(1 - semitones, 0) * (centres_hz > 150)[:, None]
    return weights.astype(np.float32)
