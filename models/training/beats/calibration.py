"""Fit the confidence: the chance that the tempo is within 4% of the truth."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from ...rhythm.beat_network import beat_curves
from ...rhythm.beats import metre_of, tempo_evidence
from .examples import Example

UNCALIBRATED = (0.0, 1.0, 1.0)
_FEWEST_OF_EACH = 5


def calibrate(weights: Path, examples: Sequence[Example]) -> Sequence[float]:
    """The coefficients of `tempo_evidence`, from held-out examples with and without their drums."""
    evidence, right = [], []
    for example in examples:
        stems = example.power()
        for power in (stems.sum(axis=0), *stems[1:]):
            curves = beat_curves(power, weights)
            if metre := metre_of(curves, example.duration_s, np.array(UNCALIBRATED)):
                evidence.append(tempo_evidence(curves, metre.beats_s, metre.bpm)[1:])
                right.append(abs(metre.bpm / example.bpm - 1) < 0.04)
    if min(right.count(True), right.count(False)) < _FEWEST_OF_EACH:
        return UNCALIBRATED
    fitted = LogisticRegression().fit(evidence, right)
    return [float(value) for value in (*fitted.intercept_, *fitted.coef_[0])]
