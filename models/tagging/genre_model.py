"""Learn labels from a track's views, and measure how well by cross-validation.

Each view has its own linear discriminant, and their evidence is added. With a few hundred tracks,
one model of all the features would lean on whichever view best tells the known artists apart.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy.optimize
from sklearn.metrics import f1_score

from ..core.arrays import Floats, Ints
from ..core.odds import softmax
from ..descriptors.discriminants import Discriminant
from .views import DRUM_VIEWS, MIX_VIEWS, Views, taken

_FOLDS = 5
_MOST_EXAMPLES = 30_000
# Each view's weight, and its ridge when it learns from `_USUAL_TRACKS`. More tracks need less.
_WEIGHTS = {"presence": 0.5, "rhythm": 0.7, "sound": 0.3, "mix": 1.0}
_RIDGES = {"presence": 0.3, "rhythm": 3.0, "sound": 0.5, "mix": 0.3}
_USUAL_TRACKS = 400
_UNSEEN_LOGIT = -1e3


@dataclass(frozen=True)
class Scores:
    """Figures on tracks that each fold had not seen."""

    accuracy: float
    drums_accuracy: float
    mix_accuracy: float
    macro_f: float
    baseline: float


@dataclass(frozen=True, eq=False)
class GenreModel:
    """`sharpness` is the factor on the views' evidence that calibrates the probabilities."""

    discriminants: Mapping[str, Discriminant]
    log_priors: Floats
    sharpness: float = 1.0

    def evidence(self, views: Views) -> Floats:
        """(2, tracks, classes): the logits of the drums, and of the mix."""
        logits = {n: _WEIGHTS[n] * each.logits(views[n]) for n, each in self.discriminants.items()}
        return np.array([sum(logits[name] for name in part) for part in (DRUM_VIEWS, MIX_VIEWS)])

    def probabilities(self, views: Views) -> Floats:
        """(tracks, classes)."""
        logits = self.sharpness * self.evidence(views).sum(axis=0) + self.log_priors
        return softmax(logits)

    def predict(self, views: Views) -> tuple[Ints, Floats]:
        """Each track's likeliest class, and its probability."""
        probabilities = self.probabilities(views)
        return probabilities.argmax(axis=1), probabilities.max(axis=1)


def fit(views: Views, classes: Ints, count: int, sharpness: float = 1.0) -> GenreModel:
    """Fit classes 0 to `count` - 1."""
    factor = float(np.clip(_USUAL_TRACKS / len(classes), 0.05, 2))
    discriminants = {
        name: Discriminant.fit(
            values, classes, count, factor * _RIDGES[name], one_scale=name in ("sound", "mix")
        )
        for name, values in views.items()
    }
    return GenreModel(discriminants, _log_priors(classes, count), sharpness)


def learn(
    views: Views, classes: Ints, groupings: Mapping[str, Ints]
) -> tuple[GenreModel, Scores, str]:
    """A calibrated model of classes with two or more tracks each, and what its folds kept apart.

    `groupings` number each track's group in several ways, from the widest to the narrowest.
    """
    chosen, count = _sample(classes), classes.max() + 1
    views, classes = taken(views, chosen), classes[chosen]
    kept_apart = next(
        (name for name, groups in groupings.items() if _can_split(classes, groups[chosen])),
        list(groupings)[-1],
    )
    groups = groupings[kept_apart][chosen]
    folds = _folds(classes, groups)
    evidence = np.full((2, len(classes), count), _UNSEEN_LOGIT)
    for fold in np.unique(folds):
        test = folds == fold
        if (seen := np.bincount(classes[~test], minlength=count) > 0).any():
            model = fit(taken(views, ~test), classes[~test], count)
            evidence[:, test] = np.where(seen, model.evidence(taken(views, test)), _UNSEEN_LOGIT)
    sharpness, scores = assess(evidence, classes, len(np.unique(groups)))
    return fit(views, classes, count, sharpness), scores, kept_apart


def assess(evidence: Floats, classes: Ints, groups: int) -> tuple[float, Scores]:
    """The sharpness and the scores of held-out `evidence`, from `groups` independent sources."""
    log_priors, both = _log_priors(classes, evidence.shape[2]), evidence.sum(axis=0)
    factors = [calibration(part, classes, groups, log_priors) for part in (both, *evidence)]
    guesses = [
        (factor * part + log_priors).argmax(axis=1)
        for factor, part in zip(factors, (both, *evidence), strict=True)
    ]
    accuracy, drums_accuracy, mix_accuracy = (float(np.mean(each == classes)) for each in guesses)
    macro_f = float(f1_score(classes, guesses[0], average="macro", zero_division=0))
    baseline = float(np.bincount(classes).max() / len(classes))
    return factors[0], Scores(accuracy, drums_accuracy, mix_accuracy, macro_f, baseline)


def calibration(
    logits: Floats, classes: Ints, groups: int, log_priors: Floats | float = 0
) -> float:
    """The factor on held-out logits that makes their probabilities most nearly true.

    The tracks come from `groups` independent sources.
    """

    def loss(log_factor: float) -> float:
        probabilities = softmax(logits * np.exp(log_factor) + log_priors)
        right = probabilities[np.arange(len(classes)), classes]
        # As if one more source were of any class, so that a few right ones don't bring certainty.
        doubt = np.log(probabilities + 1e-9).mean()
        return float(-np.log(right + 1e-9).mean() - doubt / groups)

    return float(np.exp(scipy.optimize.minimize_scalar(loss, bounds=(-7, 1), method="bounded").x))


def _log_priors(classes: Ints, count: int) -> Floats:
    log_priors: Floats = np.log((np.bincount(classes, minlength=count) + 1e-9) / len(classes))
    return log_priors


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
