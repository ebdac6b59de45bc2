"""Learn labels from descriptors, and measure how well by cross-validation."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.optimize
import scipy.special
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ..core.arrays import Floats, Ints

_FOLDS = 5
_STRENGTH = 0.03
_MOST_EXAMPLES = 30_000
_UNSEEN_LOGIT = -1e3


@dataclass(frozen=True, eq=False)
class GenreModel:
    """A logistic regression, with its figures on tracks that each fold had not seen."""

    pipeline: Any
    sharpness: float
    accuracy: float
    macro_f: float
    baseline: float
    kept_apart: str

    def chances(self, features: Floats) -> Floats:
        """(tracks, classes)."""
        logits = self.pipeline.predict_log_proba(features) * self.sharpness
        chances: Floats = scipy.special.softmax(logits, axis=1)
        return chances


def learn(features: Floats, classes: Ints, groupings: Mapping[str, Ints]) -> GenreModel:
    """Fit classes 0 to n - 1, of two or more tracks each.

    `groupings` number each track's group in several ways, from the widest to the narrowest.
    """
    chosen = _sample(classes)
    features, classes = features[chosen], classes[chosen]
    kept_apart = next(
        (name for name, groups in groupings.items() if _can_split(classes, groups[chosen])),
        list(groupings)[-1],
    )
    groups = groupings[kept_apart][chosen]
    folds = _folds(classes, groups)
    logits = np.full((len(classes), classes.max() + 1), _UNSEEN_LOGIT)
    for fold in np.unique(folds):
        test = folds == fold
        seen = np.unique(classes[~test])
        logits[np.ix_(test, seen)] = (
            _fit(features[~test], classes[~test]).predict_log_proba(features[test])
            if len(seen) > 1
            else 0
        )
    guesses = logits.argmax(axis=1)
    return GenreModel(
        _fit(features, classes),
        calibration(logits, classes, len(np.unique(groups))),
        accuracy=float(np.mean(guesses == classes)),
        macro_f=float(f1_score(classes, guesses, average="macro", zero_division=0)),
        baseline=float(np.bincount(classes).max() / len(classes)),
        kept_apart=kept_apart,
    )


def calibration(logits: Floats, classes: Ints, groups: int) -> float:
    """The factor on held-out logits that makes their probabilities most nearly true.

    The tracks come from `groups` independent sources.
    """

    def loss(factor: float) -> float:
        chances = scipy.special.softmax(logits * factor, axis=1)
        right = chances[np.arange(len(classes)), classes]
        # As if one more source were of any class, so that a few right ones don't bring certainty.
        doubt = np.log(chances + 1e-9).mean()
        return float(-np.log(right + 1e-9).mean() - doubt / groups)

    return float(scipy.optimize.minimize_scalar(loss, bounds=(0.05, 3), method="bounded").x)


def _fit(features: Floats, classes: Ints) -> Any:
    pipeline = make_pipeline(
        SimpleImputer(keep_empty_features=True),
        StandardScaler(),
        FunctionTransformer(lambda values: values.clip(-4, 4).astype(np.float64)),
        LogisticRegression(C=_STRENGTH, max_iter=200),
    )
    with warnings.catch_warnings():
        # The cross-validated figures say how good the fit is, converged or not.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return pipeline.fit(features, classes)


def _sample(classes: Ints) -> Ints:
    """Every track, or so many at random as can be fitted in a minute, with some of each class."""
    order = np.random.default_rng(0).permutation(len(classes))
    firsts = np.unique(classes[order], return_index=True)[1]
    return np.union1d(order[:_MOST_EXAMPLES], order[firsts])


def _can_split(classes: Ints, groups: Ints) -> bool:
    """Whether most tracks are of a class that another group has too, and can be learned from."""
    groups_a_class = np.bincount(np.unique(np.stack([classes, groups]), axis=1)[0])
    return bool(np.mean(groups_a_class[classes] > 1) >= 0.75)


def _folds(classes: Ints, groups: Ints) -> Ints:
    """Deal whole groups out to the folds, class after class.

    scikit-learn's StratifiedGroupKFold refuses classes that are smaller than the number of folds.
    """
    _, firsts, members = np.unique(groups, return_index=True, return_inverse=True)
    order = np.lexsort((-np.bincount(members), classes[firsts]))
    folds: Ints = (np.argsort(order) % _FOLDS)[members]
    return folds
