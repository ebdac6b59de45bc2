"""The probability that a tempo is within 4% of the one that a listener would tap."""

import numpy as np

from ..core.arrays import Floats
from ..core.bpm_range import BpmRange
from ..core.odds import expit, logit
from .beat_network import FRAMES_PER_STEP, TEMPOS_BPM, BeatCurves, frames_at

SAME_TEMPO = 0.08


def tempo_belief(
    curves: BeatCurves, beats_s: Floats, bpm: float, bpm_range: BpmRange | None = None
) -> float:
    """The network's probability of this tempo, as against other levels and other tempos.

    The octaves that `bpm_range` rules out would be reported as this one, so they count for it.
    """
    levels = bpm * 2.0 ** np.arange(-2, 3)
    same = levels == bpm
    if bpm_range:
        inside = levels == np.clip(levels, *bpm_range)
        same = same | ~inside if inside[same].any() or inside.sum() > 1 else np.ones_like(same)
    near = (np.abs(np.log(TEMPOS_BPM / levels[same, None])) < SAME_TEMPO).any(axis=0)
    return float(curves.tempo[frames_at(beats_s) // FRAMES_PER_STEP].mean(axis=0)[near].sum())


def tempo_evidence(
    curves: BeatCurves, beats_s: Floats, bpm: float, bpm_range: BpmRange | None = None
) -> Floats:
    """The log odds of the mean beat, and of the tempo."""
    shares = (
        curves.beat_probabilities(beats_s).mean(),
        tempo_belief(curves, beats_s, bpm, bpm_range),
    )
    return logit(np.clip(shares, 0.01, 0.99))


def confidence(evidence: Floats, calibration: Floats) -> float:
    """A logistic regression, whose intercept and coefficients are `calibration`."""
    return float(expit(calibration[0] + evidence @ calibration[1:]))
