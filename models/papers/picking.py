"""From peaks in a detection curve to hits, by a learned threshold for each drum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from ..core.arrays import Floats, Ints
from ..core.hits import Hits
from ..core.odds import expit
from .level import velocities


def local_maxima(curve: Floats, radius: int) -> Ints:
    """Where the curve is positive and the highest within `radius`. Of equals, the first counts."""
    tops = np.flatnonzero((curve > 0) & (curve == maximum_filter1d(curve, 2 * radius + 1)))
    return tops[np.diff(tops, prepend=-radius - 1) > radius]


@dataclass(frozen=True, eq=False)
class Candidates:
    """The moments at which one drum may have been hit."""

    times_s: Floats
    strengths: Floats
    """What the threshold is applied to."""
    amplitudes: Floats
    """On any linear scale."""


@dataclass(frozen=True, eq=False)
class Thresholds:
    """For each drum, the least strength of a hit and the sigmoid that gives its confidence."""

    least: Floats
    slopes: Floats
    offsets: Floats

    def arrays(self, prefix: str = "") -> dict[str, Floats]:
        return {f"{prefix}thresholds": np.stack([self.least, self.slopes, self.offsets])}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], prefix: str = "") -> "Thresholds":
        return cls(*arrays[f"{prefix}thresholds"])

    def pick(self, candidates: Sequence[Candidates], *, scale: float = 1.0) -> Hits:
        """The hits among the candidates, which are listed by drum. `scale` moves the thresholds."""
        drums = np.repeat(np.arange(len(candidates)), [len(own.times_s) for own in candidates])
        times_s, strengths, amplitudes = np.concatenate(
            [[own.times_s, own.strengths, own.amplitudes] for own in candidates], axis=1
        )
        kept = strengths >= scale * self.least[drums]
        drums = drums[kept]
        confidences = expit(self.slopes[drums] * strengths[kept] + self.offsets[drums])
        return Hits.from_arrays(
            times_s[kept], drums, velocities(amplitudes[kept], drums), confidences
        )
