"""The rhythm vector: what the drums play, from their hits alone.

A small network reads each window of the part at each of its periods, and weighs the periods
against each other. It is not told how long they are, so its numbers hold no tempo. The last four
numbers add a little, so that of two tracks with one pattern the nearer in tempo comes first.
"""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Floats, chunks
from ..core.hits import Hits
from ..weights import weights_path
from ..weights.archive import load_arrays
from .periods import Periods, periods_of, windows_of
from .vectors import DIMENSIONS, RHYTHM_WEIGHTS, unit

PATTERN_DIMENSIONS = DIMENSIONS - 4

# Shares of the squared length: the period, with octaves folded together, and the pace.
_PERIOD_SHARE = 0.06
_PACE_SHARE = 0.04
_PACE_OCTAVES_A_TURN = 5
_WINDOWS_AT_ONCE = 8

Network = Mapping[str, Floats]


def rhythm_vector(hits: Hits, duration_s: float, network: Network | None = None) -> Floats | None:
    """A unit vector, (DIMENSIONS,), or None if there is no hit."""
    if len(hits) == 0:
        return None
    network = network or load_arrays(weights_path(RHYTHM_WEIGHTS))
    windows = windows_of(hits, duration_s)
    vectors = np.concatenate(
        [
            _embed(periods_of(windows[chunk.read]), network)
            for chunk in chunks(len(windows), _WINDOWS_AT_ONCE)
        ]
    )
    # Windows with a few stray hits count for little, but a busy part no more than a plain one.
    return unit(np.array([min(len(window), 40) ** 2 for window in windows]) @ vectors)


def without_tempo(vector: Floats) -> Floats:
    """The vector of the same pattern at no tempo in particular."""
    return unit(np.where(np.arange(DIMENSIONS) < PATTERN_DIMENSIONS, vector, 0))


def _embed(periods: Periods, network: Network) -> Floats:
    count, choices, _ = periods.features.shape
    values: Floats = periods.features.reshape(count * choices, -1)
    for layer in ("first", "second"):
        values = np.maximum(values @ network[layer] + network[f"{layer}_bias"], 0)
    values = (values @ network["last"] + network["last_bias"]).reshape(count, choices, -1)
    attention = np.exp(values[..., -1] - values[..., -1].max(axis=1, keepdims=True))
    attention /= attention.sum(axis=1, keepdims=True)
    pattern = unit(np.einsum("wp,wpd->wd", attention, values[..., :-1]))
    period = (attention * np.exp(2j * np.pi * np.log2(periods.periods_s))).sum(axis=1)
    pace = np.exp(2j * np.pi * np.log2(periods.pace_hz + 0.5) / _PACE_OCTAVES_A_TURN)
    tempo = np.stack([period * np.sqrt(_PERIOD_SHARE), pace * np.sqrt(_PACE_SHARE)], axis=1)
    pattern_share = 1 - _PERIOD_SHARE - _PACE_SHARE
    return np.hstack([pattern * np.sqrt(pattern_share), tempo.real, tempo.imag])
