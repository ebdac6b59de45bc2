"""Rank features for a two-class problem (Gillet and Richard 2008, III-D).

Features are (examples, features), centred and of unit variance. A ranking lists the best first.
"""

import numpy as np
from sklearn.svm import LinearSVC

from ...core.arrays import Bools, Floats, Ints

_ONE_BY_ONE = 32
_BULK_SHARE = 0.25


def fisher_ratios(features: Floats, labels: Bools) -> Floats:
    """Each feature's scatter between the classes, over its scatter within them."""
    classes = (features[labels], features[~labels])
    mean = features.mean(axis=0)
    between = sum(len(own) / len(features) * np.abs(own.mean(axis=0) - mean) for own in classes)
    within = sum(np.abs(own - own.mean(axis=0)).mean(axis=0) for own in classes)
    # The constant gives 0 to the rounding errors that are left of a wholly redundant feature.
    return np.asarray(between / (within + 1e-4), np.float64)


def rank_by_irmfsp(features: Floats, labels: Bools, *, count: int | None = None) -> Ints:
    """Inertia ratio maximization with feature space projection: the first `count` features.

    Each step takes the feature with the best Fisher ratio, and removes it from all the others.
    """
    remainder = features.astype(np.float64)
    ranking: list[int] = []
    for _ in range(min(count or features.shape[1], features.shape[1])):
        ratios = fisher_ratios(remainder, labels)
        ratios[ranking] = -1
        ranking.append(int(np.argmax(ratios)))
        chosen = remainder[:, ranking[-1]].copy()
        remainder -= np.outer(chosen, chosen @ remainder / (chosen @ chosen + 1e-12))
    return np.array(ranking)


def rank_by_rfe(features: Floats, labels: Bools) -> Ints:
    """Recursive elimination of the features to which a linear SVM gives the least weight.

    A quarter go at each step until fewer than 32 are left, and then one at a time.
    """
    surviving = np.arange(features.shape[1])
    eliminated = []
    while len(surviving) > 1:
        machine = LinearSVC(C=0.01, dual=False, tol=1e-2).fit(features[:, surviving], labels)
        order = surviving[np.argsort(-(machine.coef_[0] ** 2), kind="stable")]
        count = int(_BULK_SHARE * len(order)) if len(order) >= _ONE_BY_ONE else 1
        surviving = order[:-count]
        eliminated.append(order[-count:])
    return np.concatenate([surviving, *reversed(eliminated)])
