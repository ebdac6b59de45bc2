"""Name the drumming style from a track's descriptors, and on a record from its drums' sound too.

A logistic regression reads what is played. As far as the drums sound like a record's, a second one
takes its place, which learned from records too, and a discriminant of the timbre adds its evidence.
One model for both would call a plain rock beat disco, as the records' genres do.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.odds import expit, softmax
from ..weights import weights_path
from ..weights.archive import load_arrays
from .discriminants import Discriminant
from .features import descriptors_of, standardized

WEIGHTS = "style.npz"

Model = Mapping[str, Any]


def style_logits(descriptors: Floats, model: Model, timbre: Floats | None = None) -> Floats:
    """The logit of each of `model["styles"]`."""
    # A model that knows no articulations has fewer descriptors.
    read = standardized(descriptors[..., : len(model["mean"])], model["mean"], model["scale"])
    logits: Floats = read @ model["coefficients"] + model["intercepts"]
    if timbre is None or "timbre_weight" not in model:
        return logits
    sources = Discriminant.from_arrays(model, "source").logits(timbre)
    record = expit(np.diff(sources))
    as_record = read @ model["record_coefficients"] + model["record_intercepts"]
    as_record += model["timbre_weight"] * Discriminant.from_arrays(model, "timbre").logits(timbre)
    logits += record * (as_record - logits)
    return logits


def style_probabilities(descriptors: Floats, model: Model, timbre: Floats | None = None) -> Floats:
    """The probability of each of `model["styles"]`."""
    return softmax(style_logits(descriptors, model, timbre))


def find_style(
    row: Mapping[str, Any], timbre: Floats | None = None
) -> tuple[str, float] | tuple[None, None]:
    """The style of a row and its probability; nothing if that is low, or there is no whole bar."""
    if row["pattern"] is None:
        return None, None
    model = load_arrays(weights_path(WEIGHTS))
    probabilities = style_probabilities(descriptors_of(row), model, timbre)
    if probabilities.max() < model["threshold"]:
        return None, None
    return str(model["styles"][probabilities.argmax()]), float(probabilities.max())
