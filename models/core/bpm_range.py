"""A range of tempos, as `--bpm-range` and `--bpm` take it."""

import math
from typing import NamedTuple

from .errors import UsageError


class BpmRange(NamedTuple):
    low: float
    high: float

    @classmethod
    def of(cls, given: "str | tuple[float, float]") -> "BpmRange":
        """From a pair of numbers, or from text such as `88-175`."""
        try:
            low, high = map(float, given.split("-") if isinstance(given, str) else given)
        except (TypeError, ValueError):
            low = high = math.nan
        if not 0 < low < high < math.inf:
            raise UsageError(f"the tempo range {given!r} is wrong; give LOW-HIGH, such as 88-175")
        return cls(low, high)

    def __str__(self) -> str:
        return f"{self.low:g}-{self.high:g}"
