"""Train the style classifier, and score it on held-out loops and mixes of Groove MIDI."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix, f1_score

from ...core.arrays import Floats
from ...core.odds import softmax
from ...descriptors.discriminants import Discriminant
from ...descriptors.features import moments, standardized
from ...descriptors.style import WEIGHTS, Model, style_logits, style_probabilities
from ...tagging.genre_model import calibration
from ...weights.archive import save_arrays
from ..job import TrainingJob
from .genre_records import halves
from .style_examples import (
    Examples,
    loop_examples,
    record_examples,
    rendered_examples,
    simulated_examples,
)

_LOG = logging.getLogger(__name__)

_SIMULATED = 3000
# Of a simulated part, a mix and a record, whose genre is only a rough label for its drum part.
_WEIGHTS = (1.0, 1.5, 2.0)
_STRENGTH = 0.1
_TIMBRE_WEIGHT = 1.2
_TIMBRE_RIDGE = 2.0
_SOURCE_RIDGE = 0.3
_FEWEST_RECORDS = 20
_UNNAMED_SHARE = 0.1
_HIGHEST_THRESHOLD = 0.5


def _regression(model: Model, *sets: Examples) -> tuple[Floats, Floats]:
    """The coefficients and intercepts, from simulated parts, mixes and any records."""
    every = sum(sets[1:], sets[0])
    classifier = LogisticRegression(C=_STRENGTH, max_iter=300, tol=3e-4).fit(
        standardized(every.descriptors, model["mean"], model["scale"]),
        every.styles,
        np.repeat(_WEIGHTS[: len(sets)], [len(examples) for examples in sets]),
    )
    return classifier.coef_.T.astype(np.float32), classifier.intercept_.astype(np.float32)


def _with_records(
    model: Model, simulated: Examples, mixes: Examples, records: Examples, sharpness: float = 1
) -> dict[str, Any]:
    coefficients, intercepts = _regression(model, simulated, mixes, records)
    sources = np.repeat([0, 1], [len(mixes), len(records)])
    classes = np.searchsorted(model["styles"], records.styles)
    source = Discriminant.fit((mixes + records).timbres, sources, 2, _SOURCE_RIDGE)
    timbre = Discriminant.fit(records.timbres, classes, len(model["styles"]), _TIMBRE_RIDGE)
    return {
        **model,
        **source.arrays("source"),
        **timbre.arrays("timbre"),
        "record_coefficients": sharpness * coefficients,
        "record_intercepts": sharpness * intercepts,
        "timbre_weight": sharpness * _TIMBRE_WEIGHT,
    }


def _held_out(folds: Sequence[tuple[Model, Examples]]) -> tuple[float, Floats]:
    """The sharpness that calibrates some models on their examples, and the confidences it gives."""
    styles = folds[0][0]["styles"]
    truth = np.concatenate([examples.styles for _, examples in folds])
    logits = np.vstack([style_logits(e.descriptors, model, e.timbres) for model, e in folds])
    known = np.isin(truth, styles)
    sharpness = calibration(logits[known], np.searchsorted(styles, truth[known]), len(truth))
    return sharpness, softmax(sharpness * logits).max(axis=1)


def fit(
    simulated: Examples, mixes: Examples, records: Examples, validation: Examples
) -> dict[str, Any]:
    """The arrays of the model file, calibrated on the validation mixes and on held-out records."""
    parts = simulated + mixes
    mean, scale = moments(parts.descriptors)
    model: dict[str, Any] = {"styles": np.unique(parts.styles), "mean": mean, "scale": scale}
    model["coefficients"], model["intercepts"] = _regression(model, simulated, mixes)
    sharpness, confidences = _held_out([(model, validation)])
    model["coefficients"] *= sharpness
    model["intercepts"] *= sharpness
    records = records[np.isin(records.styles, model["styles"])]
    if len(records) >= _FEWEST_RECORDS:
        folds = [
            (_with_records(model, simulated, mixes, records[~half]), records[half])
            for half in halves(records.styles.tolist())
        ]
        sharpness, confidences = _held_out(folds)
        model = _with_records(model, simulated, mixes, records, sharpness)
    return model | {"threshold": min(np.quantile(confidences, _UNNAMED_SHARE), _HIGHEST_THRESHOLD)}


def report(model: Model, examples: Examples) -> str:
    """Accuracy and macro F of the best guesses, what is left null, and the confusions."""
    probabilities = style_probabilities(examples.descriptors, model, examples.timbres)
    truth, guesses = examples.styles, model["styles"][probabilities.argmax(axis=1)]
    styles, counts = np.unique(truth, return_counts=True)
    commonest = np.full(len(truth), styles[counts.argmax()])

    def scores(guessed: Any) -> str:
        macro_f = f1_score(truth, guessed, labels=styles, average="macro", zero_division=0)
        return f"accuracy {np.mean(guessed == truth):.3f}, macro F {macro_f:.3f}"

    named = probabilities.max(axis=1) >= model["threshold"]
    lines = [
        f"{len(truth)} mixes of {len(styles)} styles: {scores(guesses)}",
        f"always guessing {commonest[0]}: {scores(commonest)}",
        f"named, at a probability of {model['threshold']:.2f} or more: {named.mean():.3f} of them, "
        f"with accuracy {np.sum((guesses == truth) & named) / max(named.sum(), 1):.3f}",
    ]
    labels = np.union1d(styles, guesses)
    for style, row in zip(labels, confusion_matrix(truth, guesses, labels=labels), strict=True):
        if row.any():
            guessed = ", ".join(f"{labels[i]} {row[i]}" for i in np.argsort(-row) if row[i])
            lines.append(f"  {style} ({row.sum()}) is taken for {guessed}")
    return "\n".join(lines)


def train(job: TrainingJob) -> None:
    """Write the style classifier's model file, and log its scores."""
    simulated = simulated_examples(job, job.scaled(_SIMULATED, least=100))
    mixes = rendered_examples(job, "train") + loop_examples(job)
    held_out = {split: rendered_examples(job, split) for split in ("validation", "test")}
    held_out["loops"] = loop_examples(replace(job, material=job.material.validation()))
    model = fit(simulated, mixes, record_examples(job), held_out["validation"])
    save_arrays(job.out / WEIGHTS, model)
    for name, examples in held_out.items():
        if len(examples):
            _LOG.info("style, %s: %s", name, report(model, examples))
