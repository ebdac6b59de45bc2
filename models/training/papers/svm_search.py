"""The search for an SVM's features and parameters (Gillet and Richard 2008, III-E and III-G)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from ...core.arrays import Bools, Floats, Ints
from .feature_selection import rank_by_irmfsp, rank_by_rfe

FEATURE_COUNTS = (4, 8, 16, 32, 64, 96)
SIGMAS = (0.5, 1.0, 2.0, 4.0)
COSTS = (2.0, 16.0, 128.0, 1024.0)

_MOST_BY_IRMFSP = 8
_RANKING_EXAMPLES = 5000
_FOLD_EXAMPLES = 600


@dataclass(frozen=True, eq=False)
class Choice:
    """The best point of the grid, and its share of wrong answers on other songs and kits."""

    columns: Ints
    sigma: float
    c: float
    error: float


def folds(groups: Ints, rng: np.random.Generator) -> Iterator[tuple[Ints, Ints]]:
    """For each group, examples of it to train on, and examples of the others to test on."""
    for group in np.unique(groups):
        train, test = (
            rng.permutation(np.flatnonzero(side)) for side in (groups == group, groups != group)
        )
        yield train[:_FOLD_EXAMPLES], test[:_FOLD_EXAMPLES]


def search(features: Floats, labels: Bools, groups: Ints, rng: np.random.Generator) -> Choice:
    """Try every number of features, kernel width and cost. No song or kit is in two `groups`."""
    points = scale(features.astype(np.float64))
    sample = rng.permutation(len(points))[:_RANKING_EXAMPLES]
    by_irmfsp = rank_by_irmfsp(points[sample], labels[sample], count=_MOST_BY_IRMFSP)
    by_rfe = rank_by_rfe(points[sample], labels[sample])
    subsets = [(by_irmfsp if d <= _MOST_BY_IRMFSP else by_rfe)[:d] for d in FEATURE_COUNTS]

    wrong = np.zeros((len(subsets), len(SIGMAS), len(COSTS)))
    tested = 0
    for train, test in folds(groups, rng):
        if len(np.unique(labels[train])) < 2:
            continue
        tested += len(test)
        for i, columns in enumerate(subsets):
            both = points[np.concatenate([train, test])][:, columns]
            distances = euclidean_distances(both, both[: len(train)], squared=True)
            for j, sigma in enumerate(SIGMAS):
                kernel = np.exp(distances / (-2 * len(columns) * sigma**2))
                for k, c in enumerate(COSTS):
                    machine = SVC(C=c, kernel="precomputed")
                    machine.fit(kernel[: len(train)], labels[train])
                    wrong[i, j, k] += np.sum(machine.predict(kernel[len(train) :]) != labels[test])
    columns, sigma, c = list(product(subsets, SIGMAS, COSTS))[int(np.argmin(wrong))]
    return Choice(columns, sigma, c, float(wrong.min() / max(tested, 1)))
