"""Train the style classifier, and score it on rendered mixes of Groove MIDI's test split."""

import logging
from typing import Any

import numpy as np
import scipy.special
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix, f1_score

from ...core.arrays import Floats
from ...descriptors.style import WEIGHTS, Model, standardized, style_chances
from ...tagging.genre_model import calibration
from ...weights.archive import save_arrays
from ..job import TrainingJob
from .style_examples import Examples, heard_examples, simulated_examples

_LOG = logging.getLogger(__name__)

_SIMULATED = 3000
_HEARD_WEIGHT = 3.0
_STRENGTH = 0.1
_WANTED_PRECISION = 0.7
_THRESHOLDS = np.linspace(0.3, 0.6, 7)


def fit(heard: Examples, simulated: Examples, validation: Examples) -> dict[str, Any]:
    """The arrays of the model file. The validation mixes set the probabilities and threshold."""
    descriptors = np.vstack([heard.descriptors, simulated.descriptors])
    model: dict[str, Any] = {
        "mean": np.nan_to_num(np.nanmean(descriptors, axis=0)),
        "scale": np.nan_to_num(np.nanstd(descriptors, axis=0)) + 0.02,
    }
    weights = [_HEARD_WEIGHT] * len(heard.sources) + [1.0] * len(simulated.sources)
    classifier = LogisticRegression(C=_STRENGTH, max_iter=300)
    classifier.fit(standardized(descriptors, model), heard.styles + simulated.styles, weights)
    styles = classifier.classes_.astype(str)

    known = np.isin(validation.styles, styles)
    classes = np.searchsorted(styles, validation.styles)[known]
    logits = classifier.decision_function(standardized(validation.descriptors[known], model))
    sharpness = calibration(logits, classes, len(classes))
    chances = scipy.special.softmax(sharpness * logits, axis=1)
    return model | {
        "styles": styles,
        "coefficients": (sharpness * classifier.coef_.T).astype(np.float32),
        "intercepts": (sharpness * classifier.intercept_).astype(np.float32),
        "threshold": _threshold(chances.max(axis=1), chances.argmax(axis=1) == classes),
    }


def _threshold(confidences: Floats, right: Floats) -> float:
    """The lowest probability from which on the guesses are right often enough."""
    for threshold in _THRESHOLDS:
        named = right[confidences >= threshold]
        if named.sum() >= _WANTED_PRECISION * len(named):
            break
    return float(threshold)


def report(model: Model, examples: Examples) -> str:
    """Accuracy and macro F of the best guesses, what is left null, and the confusions."""
    chances = style_chances(examples.descriptors, model)
    truth, guesses = np.array(examples.styles), model["styles"][chances.argmax(axis=1)]
    styles, counts = np.unique(truth, return_counts=True)
    commonest = np.full(len(truth), styles[counts.argmax()])

    def scores(guessed: Any) -> str:
        macro_f = f1_score(truth, guessed, labels=styles, average="macro", zero_division=0)
        return f"accuracy {np.mean(guessed == truth):.3f}, macro F {macro_f:.3f}"

    named = chances.max(axis=1) >= model["threshold"]
    lines = [
        f"{len(truth)} mixes of {len(styles)} styles: {scores(guesses)}",
        f"always guessing {commonest[0]}: {scores(commonest)}",
        f"named, at a probability of {model['threshold']:.2f} or more: {named.mean():.3f} of them, "
        f"with accuracy {np.sum((guesses == truth) & named) / max(named.sum(), 1):.3f}",
    ]
    labels = np.union1d(styles, guesses)
    for style, row in zip(labels, confusion_matrix(truth, guesses, labels=labels), strict=True):
        if row.any():
            heard = ", ".join(f"{labels[i]} {row[i]}" for i in np.argsort(-row) if row[i])
            lines.append(f"  {style} ({row.sum()}) is heard as {heard}")
    return "\n".join(lines)


def train(job: TrainingJob) -> None:
    """Write the style classifier's model file, and log its scores."""
    heard, validation = (heard_examples(job, split) for split in ("train", "validation"))
    model = fit(heard, simulated_examples(job, job.scaled(_SIMULATED, least=100)), validation)
    save_arrays(job.out / WEIGHTS, model)
    _LOG.info("style, validation split: %s", report(model, validation))
    if (test := heard_examples(job, "test")).sources:
        _LOG.info("style, test split: %s", report(model, test))
