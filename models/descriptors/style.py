"""Name the drumming style from a track's descriptors.

The classifier is a logistic regression that scikit-learn fitted. Only its arrays are stored.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..weights import weights_path
from ..weights.archive import load_arrays
from .features import descriptors_of

WEIGHTS = "style.npz"

# So that a descriptor far outside all that was learned from can't decide alone.
_MOST_DEVIATIONS = 4

Model = Mapping[str, Any]


def standardized(descriptors: Floats, model: Model) -> Floats:
    """(..., descriptors) in standard deviations from the mean, which stands for the unknown."""
    deviations = np.nan_to_num((descriptors - model["mean"]) / model["scale"])
    clipped: Floats = deviations.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    return clipped


def style_chances(descriptors: Floats, model: Model) -> Floats:
    """The probability of each of `model["styles"]`."""
    logits = standardized(descriptors, model) @ model["coefficients"] + model["intercepts"]
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    chances: Floats = odds / odds.sum(axis=-1, keepdims=True)
    return chances


def find_style(row: Mapping[str, Any]) -> tuple[str, float] | tuple[None, None]:
    """The style of a row and its probability; nothing if that is low, or there is no whole bar."""
    if row["pattern"] is None:
        return None, None
    model = load_arrays(weights_path(WEIGHTS))
    chances = style_chances(descriptors_of(row), model)
    if chances.max() < model["threshold"]:
        return None, None
    return str(model["styles"][chances.argmax()]), float(chances.max())
