"""Linear discriminant analysis, to classify and to project."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from .features import moments, standardized


@dataclass(frozen=True, eq=False)
class Discriminant:
    """Gaussian classes that share one covariance. Features are NaN where they are unknown."""

    mean: Floats
    scale: Floats
    coefficients: Floats
    intercepts: Floats

    @classmethod
    def fit(
        cls, values: Floats, classes: Ints, count: int, ridge: float, *, one_scale: bool = False
    ) -> "Discriminant":
        """Fit `count` classes, with `ridge` added to the variance of each standardized feature.

        `one_scale` suits a learned vector, whose best axes are the widest. A class of which little
        is known lies near the mean.
        """
        known = np.isfinite(values).any(axis=1)
        mean, scale = moments(values[known])
        if one_scale:
            scale[:] = 1.5 * scale.mean()
        deviations, members = standardized(values[known], mean, scale), classes[known]
        centres = np.zeros((count, len(mean)))
        centres[members] = class_means(deviations, members)
        covariance = scatter(deviations - centres[members]) + ridge * np.eye(len(mean))
        sizes = np.bincount(members, minlength=count)[:, None]
        centres *= sizes / (sizes + 1)
        coefficients = np.linalg.solve(covariance, centres.T).astype(np.float32)
        return cls(mean, scale, coefficients, -0.5 * np.sum(centres.T * coefficients, axis=0))

    def logits(self, values: Floats) -> Floats:
        """(..., classes): log likelihood ratios against a class at the mean; 0 if all is NaN."""
        logits = standardized(values, self.mean, self.scale) @ self.coefficients + self.intercepts
        return np.where(np.isfinite(values).any(axis=-1, keepdims=True), logits, 0)

    def arrays(self, prefix: str) -> dict[str, Floats]:
        return {f"{prefix}_{name}": array for name, array in vars(self).items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats], prefix: str) -> "Discriminant":
        return cls(*(arrays[f"{prefix}_{field.name}"] for field in fields(cls)))


def scatter(deviations: Floats) -> Floats:
    """The mean outer product of (rows, features). With no rows it is zero."""
    rows = deviations.astype(np.float64)
    return rows.T @ rows / max(len(rows), 1)


def class_means(values: Floats, labels: NDArray[Any]) -> Floats:
    """For each row, the mean of the rows that share its label."""
    _, classes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), values.shape[1]))
    np.add.at(sums, classes, values)
    means: Floats = (sums / counts[:, None])[classes]
    return means


def best_axes(wanted: Floats, unwanted: Floats, count: int) -> tuple[Floats, Floats]:
    """The highest ratios of two scatters, and their axes, along which `unwanted` is 1."""
    import scipy.linalg  # Only training needs it, and it is slow to import.

    size = len(wanted)
    ratios, axes = scipy.linalg.eigh(wanted, unwanted, subset_by_index=(size - count, size - 1))
    return ratios, axes
