"""A support vector machine that is fitted with scikit-learn, stored as arrays and run by numpy."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints, chunks
from ..core.errors import UsageError

_FOLDS = 3
_CHUNK_ROWS = 1024


@dataclass(frozen=True, eq=False)
class StoredSvm:
    """A two-class C-SVM with a Gaussian kernel on standardized features, and Platt's sigmoid."""

    mean: Floats
    scale: Floats
    """Divides each centred feature, so that the kernel is exp(-|x - y|²)."""
    vectors: Floats
    coefficients: Floats
    intercept: Floats
    sigmoid: Floats
    """The slope and offset that turn a decision into log odds."""

    @classmethod
    def fit(
        cls,
        features: Floats,
        labels: Bools,
        *,
        c: float = 2.0,
        sigma: float = 1.0,
        weights: Floats | None = None,
        groups: Ints | None = None,
    ) -> "StoredSvm":
        """Learn from (examples, d) features, with the kernel exp(-|x - y|² / (2 d sigma²)).

        The sigmoid is fitted to decisions on held-out folds: those that `groups` numbers, or else
        consecutive ones, so that examples from one recording mostly stay together.
        """
        from sklearn.linear_model import LogisticRegression
        from sklearn.model_selection import StratifiedKFold
        from sklearn.svm import SVC

        labels = np.asarray(labels, bool)
        if min(labels.sum(), (~labels).sum()) < _FOLDS:
            raise UsageError(
                f"a classifier needs {_FOLDS} examples of each class, and has {labels.sum()} and "
                f"{(~labels).sum()}; train on more material"
            )
        weight = np.ones(len(labels)) if weights is None else weights / weights.mean()
        mean, spread = features.mean(axis=0), features.std(axis=0)
        scale = np.where(spread > 1e-9, spread, 1) * sigma * np.sqrt(2 * features.shape[1])
        points = (features - mean) / scale

        def fitted(rows: Bools | Ints | slice) -> "StoredSvm":
            svc = SVC(C=c, gamma=1.0).fit(points[rows], labels[rows], sample_weight=weight[rows])
            arrays = mean, scale, svc.support_vectors_, svc.dual_coef_[0], svc.intercept_, (1, 0)
            return cls(*(np.asarray(array, np.float32) for array in arrays))

        held_out = np.empty(len(labels))
        folds = list(StratifiedKFold(_FOLDS).split(points, labels))
        if groups is not None:
            given = [(groups != group, groups == group) for group in np.unique(groups)]
            if all(len(np.unique(labels[train])) == 2 for train, _ in given):
                folds = given
        for train, test in folds:
            held_out[test] = fitted(train).decision(features[test])
        platt = LogisticRegression(C=100).fit(held_out[:, None], labels, sample_weight=weight)
        sigmoid = np.array([platt.coef_[0, 0], platt.intercept_[0]], np.float32)
        return replace(fitted(slice(None)), sigmoid=sigmoid)

    def decision(self, features: Floats) -> Floats:
        """The signed margin of each row of (examples, d) features."""
        points = (np.asarray(features, np.float64) - self.mean) / self.scale
        vectors = self.vectors.astype(np.float64)
        margins = np.empty(len(points))
        for chunk in chunks(len(points), _CHUNK_ROWS):
            part = points[chunk.read]
            distances = (
                np.vecdot(part, part)[:, None] + np.vecdot(vectors, vectors) - 2 * part @ vectors.T
            )
            margins[chunk.read] = np.exp(-distances) @ self.coefficients + self.intercept
        return margins

    def probability(self, features: Floats) -> Floats:
        """The probability that each row is of the class labelled true (Platt 2000)."""
        slope, offset = self.sigmoid
        probability: Floats = 0.5 + 0.5 * np.tanh((slope * self.decision(features) + offset) / 2)
        return probability

    def arrays(self, prefix: str = "") -> dict[str, Floats]:
        """What to store. A prefix lets one file hold several machines."""
        return {prefix + field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats], prefix: str = "") -> "StoredSvm":
        """The machine that `arrays` stored."""
        return cls(*(arrays[prefix + field.name] for field in fields(cls)))
