"""A track's rhythm columns as one row of numbers, for the classifiers of style and genre."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.hits import ARTICULATION_DRUMS, ARTICULATIONS, DRUMS
from .grid import STEPS_PER_BEAT
from .vectors import DIMENSIONS

_SCALARS = ("swing", "syncopation", "backbeat", "steadiness", "dynamics", "variation")
_FOR_EACH_DRUM = ("drum_density", "drum_share")
COLUMNS = (*_SCALARS, *_FOR_EACH_DRUM, "bpm", "beats_per_bar", "pattern", "rhythm_vector")
"""The columns that are read, besides `articulations`."""

_TEMPO_CENTRES = np.log2(np.geomspace(65, 210, 14))
_TEMPO_SPREAD = 0.11
_BEFORE_VECTOR = len(_SCALARS) + 1 + len(_TEMPO_CENTRES) + (3 + 8) * len(DRUMS)
RHYTHM_VECTOR = slice(_BEFORE_VECTOR, _BEFORE_VECTOR + DIMENSIONS)
"""Its place among the descriptors."""

_ALTERNATIVES = np.bincount(ARTICULATION_DRUMS)[ARTICULATION_DRUMS] > 1
# So that a few false hits of a drum that is not played say nothing.
_STRAY_SHARE = 0.03
# So that a descriptor far outside all that was learned from can't decide alone.
_MOST_DEVIATIONS = 4


def descriptors_of(row: Mapping[str, Any]) -> Floats:
    """The descriptors of a row of the catalogue, with NaN for what is unknown."""
    bpm = row["bpm"] or np.nan
    density, share = (
        np.array([row[name][drum] for drum in DRUMS] if row[name] else [None] * len(DRUMS), float)
        for name in _FOR_EACH_DRUM
    )
    vector = row["rhythm_vector"]
    parts = [
        np.array([row[name] for name in _SCALARS], float),
        [row["beats_per_bar"] == 3],
        # A style lives in a range of tempos, which a straight line can't mark.
        np.exp(-0.5 * ((np.log2(bpm) - _TEMPO_CENTRES) / _TEMPO_SPREAD) ** 2),
        np.sqrt(density),
        np.sqrt(density * 60 / bpm),
        np.sqrt(share),
        _sixteenths(row["pattern"]),
        vector if vector is not None and len(vector) == DIMENSIONS else np.full(DIMENSIONS, np.nan),
        articulation_shares(row.get("articulations")),
    ]
    return np.concatenate(parts, dtype=np.float32)


def articulation_shares(names: Iterable[str] | None) -> Floats:
    """The root of each articulation's share of its drum's hits, for the drums that have several."""
    tally = Counter(() if names is None else names)
    counts = np.array([tally[name] for name in ARTICULATIONS], float)
    if not counts.any():
        return np.full(_ALTERNATIVES.sum(), np.nan)
    of_drum = (
        np.bincount(ARTICULATION_DRUMS, counts)[ARTICULATION_DRUMS] + _STRAY_SHARE * counts.sum()
    )
    shares: Floats = np.sqrt(counts / of_drum)[_ALTERNATIVES]
    return shares


def standardized(values: Floats, mean: Floats, scale: Floats) -> Floats:
    """(..., features) in standard deviations from the mean, which stands for the unknown."""
    clipped: Floats = np.nan_to_num((values - mean) / scale).clip(
        -_MOST_DEVIATIONS, _MOST_DEVIATIONS
    )
    return clipped


def moments(values: Floats) -> tuple[Floats, Floats]:
    """The `mean` and `scale` of (rows, features), over what is known of each feature."""
    counts = np.maximum(np.isfinite(values).sum(axis=0), 1)
    mean = np.nansum(values, axis=0, dtype=float) / counts
    deviation = np.sqrt(np.nansum((values - mean) ** 2, axis=0) / counts)
    return mean.astype(np.float32), (deviation + 0.02).astype(np.float32)


def _sixteenths(pattern: Mapping[str, list[float]] | None) -> Floats:
    """Each drum's mean pair of beats, in sixteenths: the same if the bar line is two beats off."""
    if not pattern or not pattern["kick"]:
        return np.full(8 * len(DRUMS), np.nan)
    steps = np.array([pattern[drum] for drum in DRUMS]).reshape(len(DRUMS), -1, STEPS_PER_BEAT)
    cells = np.add.reduceat(steps, [0, 2, 5, 9], axis=2)
    odd = cells[:, 1::2] if cells.shape[1] > 1 else cells
    return np.concatenate([cells[:, ::2].mean(axis=1), odd.mean(axis=1)], axis=1).ravel()
