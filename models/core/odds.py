"""Probabilities and their log odds.

`scipy.special` has these too, but importing any of SciPy costs as much as indexing two minutes
of music. So `index` and `transcribe` do without it.
"""

import numpy as np

from .arrays import Floats


def expit(log_odds: Floats) -> Floats:
    """The probabilities that have these log odds."""
    with np.errstate(over="ignore"):
        probabilities: Floats = 1 / (1 + np.exp(-log_odds))
    return probabilities


def logit(probabilities: Floats) -> Floats:
    """The inverse of `expit`."""
    log_odds: Floats = np.log(probabilities / (1 - probabilities))
    return log_odds


def softmax(logits: Floats) -> Floats:
    """Probabilities that sum to 1 along the last axis."""
    shares = np.exp(logits - logits.max(axis=-1, keepdims=True))
    probabilities: Floats = shares / shares.sum(axis=-1, keepdims=True)
    return probabilities
