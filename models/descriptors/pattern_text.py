"""Draw a main pattern as a small text grid."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.hits import DRUMS
from .grid import STEPS_PER_BEAT

Pattern = Floats | Mapping[str, Sequence[float]]

_USUAL = 0.6
_OCCASIONAL = 0.3

# The cell of each of the 12 steps, for sixteenths and for triplets. Swung sixteenths, on steps
# 4 and 10, are written straight, as they are in a score.
CELL_OF_STEP = {
    4: np.array([0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 3]),
    3: np.array([0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 2, 2]),
}


def cells_per_beat(steps: Floats) -> Ints:
    """3 for patterns, (..., drums, beats, steps), that are in triplets, else 4."""
    weight = steps.sum(axis=(-3, -2))
    return np.where(weight[..., [7, 8]].sum(axis=-1) > weight[..., [3, 6, 9]].sum(axis=-1), 3, 4)


def pattern_cells(pattern: Pattern) -> Floats:
    """A pattern as (drums, beats, cells), with 3 cells a beat if it is in triplets, else 4."""
    rows = [pattern[drum] for drum in DRUMS] if isinstance(pattern, Mapping) else pattern
    steps = np.asarray(rows, np.float32).reshape(len(DRUMS), -1, STEPS_PER_BEAT)
    cell_of = CELL_OF_STEP[int(cells_per_beat(steps))]
    cells: Floats = np.minimum(steps @ np.eye(cell_of[-1] + 1, dtype=np.float32)[cell_of], 1)
    return cells


def draw_pattern(pattern: Pattern | None) -> list[str]:
    """A line for each drum that plays: `x` in most bars, `o` in some, `|` between the beats.

    kick   x...|..o.|x...|....
    snare  ....|x...|....|x...
    """
    if pattern is None:
        return []
    cells = pattern_cells(pattern)
    marks = np.select([cells >= _USUAL, cells >= _OCCASIONAL], ["x", "o"], ".")
    return [
        f"{drum:<7}{'|'.join(map(''.join, beats))}"
        for drum, beats in zip(DRUMS, marks, strict=True)
        if (beats != ".").any()
    ]
