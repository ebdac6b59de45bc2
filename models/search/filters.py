"""Which tracks a search may return."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ..catalogue.genres import genre_key, tag_keys
from ..core.arrays import Bools
from ..core.errors import UsageError

Names = str | Sequence[str] | None
TempoRange = tuple[float | None, float | None] | None


@dataclass(frozen=True)
class Filters:
    """A track must pass each that is given. One of several styles or genres is enough."""

    bpm: TempoRange = None
    style: Names = None
    genre: Names = None

    def passing(self, rows: pa.RecordBatch) -> Bools:
        """Which rows of a segment pass."""
        passed = np.ones(len(rows), bool)
        if self.bpm is not None:
            low, high = self.bpm[0] or 0, np.inf if self.bpm[1] is None else self.bpm[1]
            if not low <= high:
                raise UsageError(f"the tempo range is {low:g} to {high:g}; give the lower first")
            bpm = rows["bpm"].to_numpy(zero_copy_only=False)
            passed &= (bpm >= np.float32(low)) & (bpm <= np.float32(high))
        for column, names in (("style", self.style), ("genre", self.genre)):
            if names:
                passed &= _has_one_of(rows[column], [names] if isinstance(names, str) else names)
        return passed


def _has_one_of(column: pa.DictionaryArray, names: Sequence[str]) -> Bools:
    wanted = {genre_key(name) for name in names}
    tags = column.dictionary.to_pylist()
    passes = np.array([not wanted.isdisjoint(tag_keys(tag)) for tag in tags] + [False])
    passed: Bools = passes[column.indices.fill_null(len(tags)).to_numpy()]
    return passed
