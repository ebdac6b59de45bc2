"""What the three kinds of vector share."""

import hashlib
import re
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..core.arrays import Floats
from ..weights import weights_path, weights_version

DIMENSIONS = 64
RHYTHM_WEIGHTS = "rhythm_vector.npz"
SOUND_WEIGHTS = "sound_vector.npz"
MIX_WEIGHTS = "mix_vector.npz"


def unit(vectors: Floats) -> Floats:
    """Scale along the last axis to length 1, as float32. Zero stays zero."""
    lengths = np.sqrt(np.einsum("...d,...d->...", vectors, vectors))[..., None]
    scaled: Floats = vectors / np.maximum(lengths, 1e-12)
    return scaled.astype(np.float32, copy=False)


def vectors_version() -> str:
    """A mark in the `analyzer` column. Vectors compare only if their rows have the same."""
    names = RHYTHM_WEIGHTS, SOUND_WEIGHTS, MIX_WEIGHTS
    digests = "".join(weights_version(weights_path(name)) for name in names)
    return f"v{hashlib.sha256(digests.encode()).hexdigest()[:6]}"


def vectors_version_in(analyzer: str | None) -> str:
    """The `vectors_version` of a row. One that names no analyzer is taken to be current."""
    if analyzer is None:
        return vectors_version()
    found = re.search(r"\.(v[0-9a-f]{6})\b", analyzer.rpartition("rhythm@")[2])
    return found[1] if found else ""


def vector_matrix(column: Any) -> Floats:
    """An Arrow column of vectors as unit rows, (rows, DIMENSIONS), with zeros where it has none."""
    whole = pc.equal(pc.list_value_length(column), DIMENSIONS).fill_null(False)
    values = pc.list_flatten(column.filter(whole)).to_numpy(zero_copy_only=False)
    matrix = np.zeros((len(column), DIMENSIONS), np.float32)
    matrix[whole.to_numpy(zero_copy_only=False)] = values.reshape(-1, DIMENSIONS)
    matrix[~np.isfinite(matrix).all(axis=1)] = 0
    return unit(matrix)
