"""Fit the confidence: the probability that the tempo is within 4% of the truth."""

from collections.abc import Sequence
from pathlib import Path

from sklearn.linear_model import LogisticRegression

from ...evaluation.records import same_tempo
from ...rhythm.beat_network import beat_curves
from ...rhythm.beats import count_beats
from ...rhythm.confidence import tempo_evidence
from .examples import Example

UNCALIBRATED = (0.0, 1.0, 1.0)
_FEWEST_OF_EACH = 5


def calibrate(weights: Path, examples: Sequence[Example]) -> tuple[float, ...]:
    """The coefficients of `tempo_evidence`, from held-out examples with and without their drums."""
    evidence, right = [], []
    for example in examples:
        stems = example.power()
        for power in (stems.sum(axis=0), *stems[1:]):
            curves = beat_curves(power, weights)
            if count := count_beats(curves, example.duration_s):
                evidence.append(tempo_evidence(curves, count.beats_s, count.bpm))
                right.append(same_tempo(count.bpm, example.bpm))
    if min(right.count(True), right.count(False)) < _FEWEST_OF_EACH:
        return UNCALIBRATED
    fitted = LogisticRegression().fit(evidence, right)
    return tuple(float(value) for value in (*fitted.intercept_, *fitted.coef_[0]))
