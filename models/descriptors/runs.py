"""Runs of consecutive beats."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .grid import Span


def runs_of(marked: Bools) -> tuple[Ints, Ints]:
    """The first index of each run of true values, and the index after its last."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]


def spans_of(starts_s: Floats, ends_s: Floats) -> list[Span]:
    """Pair starts with ends, to the millisecond."""
    pairs = zip(starts_s.round(3).tolist(), ends_s.round(3).tolist(), strict=True)
    return [Span(start=start, end=end) for start, end in pairs]
