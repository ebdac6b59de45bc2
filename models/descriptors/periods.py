"""What the drums play, as correlations between them on lags that are fractions of a period.

Correlations don't depend on the starting point, and lags in 48ths of a period don't depend on
the tempo. Those between two drums keep their order: a kick just before the snare differs from one
just after it. No beats are needed. The periods are the lags at which the part repeats best, and
as nothing here can tell a bar from half of one or two, several are kept.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.hits import DRUMS, Hits

WINDOW_S = 15.0
LONGEST_PERIOD_S = 4.6
PERIODS = 6

_SHORTEST_PERIOD_S = 0.9
_STEPS = 48
_RATE_HZ = 200
_FFT_SIZE = 4096
_LEAD_LAGS = 24
_LAGS = round(LONGEST_PERIOD_S * _RATE_HZ) + 2
# Hi-hat and cymbal share a lane: either keeps the time, and transcribers confuse them.
_LANE_OF_DRUM = np.array([0, 1, 2, 3, 2])
_LANE_WEIGHTS = np.array([1, 1, 0.5, 0.3], np.float32)
_LANES = len(_LANE_WEIGHTS)
_PAIRS = [(lane, lane) for lane in range(_LANES)]
_PAIRS += [(0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (2, 1), (0, 3), (1, 3)]
_FIRST, _SECOND = np.array(_PAIRS).T
# A lane with this many full hits a second counts half, so that stray hits make no pattern.
_STRAY_HZ = 0.12

FEATURES = len(_PAIRS) * _STEPS + len(DRUMS) + _LANES


@dataclass(frozen=True, eq=False)
class Periods:
    """Windows of a drum part, each seen at several periods."""

    features: Floats
    """(windows, PERIODS, FEATURES)."""
    periods_s: Floats
    """(windows, PERIODS)."""
    pace_hz: Floats
    """(windows,): kicks and snares a second, each counted by its strength."""


def windows_of(hits: Hits, duration_s: float) -> list[Hits]:
    """Cut a part into equal windows of at most `WINDOW_S`. A very short one is taken as a loop."""
    if 0.2 < duration_s < LONGEST_PERIOD_S:
        turns = int(WINDOW_S // duration_s)
        hits = Hits.from_arrays(
            (hits.times_s + duration_s * np.arange(turns)[:, None]).ravel(),
            *(np.tile(part, turns) for part in (hits.drums, hits.velocities, hits.confidences)),
        )
    elapsed_s = hits.times_s - hits.times_s[0]
    count = elapsed_s[-1] // WINDOW_S + 1
    window = np.minimum(elapsed_s * count // max(elapsed_s[-1], 1e-6), count - 1)
    edges = [0, *(np.flatnonzero(np.diff(window)) + 1), len(hits)]
    return [hits[start:stop] for start, stop in itertools.pairwise(edges)]


def periods_of(windows: Sequence[Hits]) -> Periods:
    """Describe windows that each hold a hit and last at most `WINDOW_S`."""
    count = len(windows)
    window = np.repeat(np.arange(count), [len(hits) for hits in windows])
    drum = np.concatenate([hits.drums for hits in windows])
    times_s = np.concatenate([hits.times_s - hits.times_s[0] for hits in windows])
    spans_s = np.array([hits.times_s[-1] - hits.times_s[0] + 0.25 for hits in windows])[:, None]
    strength = _strengths(np.concatenate([hits.velocities for hits in windows]), window, drum)
    strength *= np.sqrt(np.concatenate([hits.confidences for hits in windows]))

    trains = np.zeros((count, _LANES, _FFT_SIZE), np.float32)
    frame = np.rint(times_s * _RATE_HZ).astype(np.int64)
    np.maximum.at(trains, (window, _LANE_OF_DRUM[drum], frame), strength.astype(np.float32))
    energy = np.einsum("wlf,wlf->wl", trains, trains)
    trains /= np.sqrt(energy + _STRAY_HZ * spans_s)[..., None].astype(np.float32)
    spectra = np.fft.rfft(trains, norm="forward") * _FFT_SIZE
    products = spectra[:, _FIRST].conj() * spectra[:, _SECOND]
    circular = np.fft.irfft(products)
    correlations = np.concatenate([circular[..., -_LEAD_LAGS:], circular[..., :_LAGS]], axis=-1)

    overlap = np.clip(1 - np.arange(-_LEAD_LAGS, _LAGS) / _RATE_HZ / spans_s, 0.25, 1)
    lags = _best_lags(_LANE_WEIGHTS @ products[:, :_LANES].real, overlap[:, _LEAD_LAGS:])
    profiles = _in_steps(correlations / overlap[:, None], lags)

    periods_s = lags / _RATE_HZ
    amounts = np.bincount(window * len(DRUMS) + drum, strength, count * len(DRUMS))
    amounts = amounts.reshape(count, -1)
    shares = amounts / (amounts.sum(axis=1, keepdims=True) + 1e-9)
    features = [
        np.sqrt(np.clip(profiles, 0, 2)),
        np.repeat(np.sqrt(shares)[:, None], PERIODS, axis=1),
        np.log1p((energy / spans_s)[:, None] * periods_s[..., None]),
    ]
    pace_hz = amounts[:, :2].sum(axis=1) / spans_s[:, 0]
    return Periods(np.concatenate(features, axis=-1, dtype=np.float32), periods_s, pace_hz)


def _strengths(velocities: Ints, window: Ints, drum: Ints) -> Floats:
    """Each velocity against the loud hits of its drum in its window, from 0 to 1."""
    group = window * len(DRUMS) + drum
    level = velocities.astype(np.float64)
    loud = np.bincount(group, level**4)[group] / np.bincount(group, level**3)[group]
    strengths: Floats = np.minimum(level / loud, 1)
    return strengths


def _best_lags(power: Floats, overlap: Floats) -> Ints:
    """The lags, (windows, PERIODS), at which the part repeats best and also divides evenly."""
    blur = np.exp(-0.5 * (2 * np.pi * 0.014 * np.fft.rfftfreq(_FFT_SIZE, 1 / _RATE_HZ)) ** 2)
    repeats = np.fft.irfft(power * blur.astype(np.float32))[:, :_LAGS] / np.sqrt(overlap)
    lags = np.arange(round(_SHORTEST_PERIOD_S * _RATE_HZ), _LAGS - 1)
    here = repeats[:, lags]
    peak = (here > repeats[:, lags - 1]) & (here >= repeats[:, lags + 1]) & (here > 1e-4)
    halves = (repeats[:, (lags + 1) // 2] + repeats[:, (lags + 2) // 4]) / 2
    score = np.where(peak, here + 0.4 * np.maximum(halves, 0.8 * repeats[:, (lags + 1) // 3]), 0)
    best = np.argsort(-score, axis=1, kind="stable")[:, :PERIODS]
    chosen: Ints = lags[np.where(np.take_along_axis(score, best, 1) > 0, best, best[:, :1])]
    return chosen


def _in_steps(correlations: Floats, lags: Ints) -> Floats:
    """Sum (windows, pairs, lags) under triangles one step apart, for each period in `lags`.

    The sum under a triangle is the second difference of the twice-summed values.
    """
    summed = correlations.cumsum(axis=-1).cumsum(axis=-1)
    step = lags[..., None] / _STEPS
    place = _LEAD_LAGS - 1 + step * np.arange(-1, _STEPS + 1)
    below = place.astype(np.int64)
    part = (place - below)[..., None]
    window = np.arange(len(lags))[:, None, None]
    values = summed[window, :, below] * (1 - part) + summed[window, :, below + 1] * part
    profiles: Floats = np.diff(values, 2, axis=2) / step[..., None]
    return profiles.reshape(len(lags), PERIODS, -1)
