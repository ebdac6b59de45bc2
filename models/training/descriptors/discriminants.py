"""The parts of a linear discriminant analysis."""

from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ...core.arrays import Floats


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
    size = len(wanted)
    ratios, axes = scipy.linalg.eigh(wanted, unwanted, subset_by_index=(size - count, size - 1))
    return ratios, axes
