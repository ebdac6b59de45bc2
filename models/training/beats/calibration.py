"""Fit the confidence: the probability that the tempo is within 4% of the truth."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from ...evaluation.records import same_tempo
from ...rhythm.beat_network import beat_curves
from ...rhythm.beats import count_beats
from ...rhythm.confidence import tempo_evidence
from .examples import Example

UNCALIBRATED = (0.0, 1.0, 1.0)
_FEWEST_OF_EACH = 5
# At their own speed alone, a hundred records give too few wrong tempos to fit on.
_SPEEDS = (0.8, 0.9, 1.0, 1.12, 1.25)


def calibrate(weights: Path, examples: Sequence[Example]) -> tuple[float, ...]:
    """The coefficients of `tempo_evidence`, from held-out examples, each at several speeds."""
    evidence, right = [], []
    for example, speed in product(examples, _SPEEDS):
        stems = example.power(np.arange(0, example.log_power.shape[1] - 1, speed).astype(int))
        for power in (stems.sum(axis=0), *stems[1:]):
            curves = beat_curves(power, weights)
            if count := count_beats(curves, example.duration_s / speed):
                evidence.append(tempo_evidence(curves, count.beats_s, count.bpm))
                right.append(same_tempo(count.bpm, example.bpm * speed))
    if min(right.count(True), right.count(False)) < _FEWEST_OF_EACH:
        return UNCALIBRATED
    # The two go so closely together that the records can't fix a slope for each.
    fitted = LogisticRegression().fit(np.sum(evidence, axis=1, keepdims=True), right)
    slope = float(fitted.coef_[0, 0])
    return float(fitted.intercept_[0]), slope, slope
