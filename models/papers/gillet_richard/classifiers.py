"""The stored classifiers, and the rules that fuse their probabilities (III-E and III-F)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints
from ...core.hits import THREE_DRUMS
from ..svm import StoredSvm
from .features import FEATURE_NAMES

WEIGHTS = "svm.npz"

COLUMN_NAMES = tuple(
    f"{signal}_{name}" for signal in ("original", "enhanced") for name in FEATURE_NAMES
)
SYSTEMS = {
    "original": np.arange(len(FEATURE_NAMES)),
    "enhanced": np.arange(len(FEATURE_NAMES), len(COLUMN_NAMES)),
    "early": np.arange(len(COLUMN_NAMES)),
}
"""The columns that each set of classifiers may choose from."""

Fusion = Literal[
    "original", "enhanced", "early", "sum", "product", "max", "min", "norm", "most-confident"
]

# Each takes the probabilities from the original and the enhanced signal, and the former's weight.
# They are scaled so that two votes of one half give one half, and one threshold suits them all.
_LATE_RULES: dict[str, Callable[[Floats, Floats, float], Floats]] = {
    "sum": lambda p, q, weight: weight * p + (1 - weight) * q,
    "product": lambda p, q, _: np.sqrt(p * q),
    "max": lambda p, q, _: np.maximum(p, q),
    "min": lambda p, q, _: np.minimum(p, q),
    "norm": lambda p, q, weight: np.sqrt(weight * p**2 + (1 - weight) * q**2),
    "most-confident": lambda p, q, _: np.where(np.abs(p - 0.5) > np.abs(q - 0.5), p, q),
}


@dataclass(frozen=True, eq=False)
class Classifier:
    """One drum's machine, and the columns of `COLUMN_NAMES` that were selected for it."""

    columns: Ints
    machine: StoredSvm

    def probability(self, features: Floats) -> Floats:
        return self.machine.probability(features[:, self.columns])

    def arrays(self, system: str, drum: str) -> dict[str, NDArray[Any]]:
        prefix = f"{system}_{drum}_"
        return {f"{prefix}columns": self.columns, **self.machine.arrays(prefix)}

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, NDArray[Any]], system: str, drum: str
    ) -> "Classifier":
        prefix = f"{system}_{drum}_"
        return cls(arrays[f"{prefix}columns"], StoredSvm.from_arrays(arrays, prefix))


def fuse(original: Floats, enhanced: Floats, rule: str, *, weight: float = 0.5) -> Floats:
    """Late fusion of the two signals' probabilities."""
    return _LATE_RULES[rule](original, enhanced, weight)


def probabilities(
    arrays: Mapping[str, NDArray[Any]], features: Floats, fusion: Fusion, *, weight: float = 0.5
) -> Floats:
    """The probability, (onsets, 3), that each drum is hit, from (onsets, 294) features."""

    def by(system: str) -> Floats:
        classifiers = (Classifier.from_arrays(arrays, system, drum) for drum in THREE_DRUMS)
        return np.column_stack([classifier.probability(features) for classifier in classifiers])

    if fusion in SYSTEMS:
        return by(fusion)
    return fuse(by("original"), by("enhanced"), fusion, weight=weight)
