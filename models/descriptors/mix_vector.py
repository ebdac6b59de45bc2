"""The mix vector: the timbre and texture of the whole mix, with or without drums.

It is a learned projection of the mix's statistics, onto the directions in which songs and genres
differ most, and the stretches and encodings of one song least.
"""

from collections.abc import Mapping

from ..core.arrays import Floats, Rows
from ..weights import weights_path
from ..weights.archive import load_arrays
from .texture import window_textures
from .vectors import MIX_WEIGHTS, unit


def mix_vector(spectrogram: Rows) -> Floats | None:
    """A unit vector, (DIMENSIONS,), from a band spectrogram; None for silence."""
    textures, weights = window_textures(spectrogram)
    if len(weights) == 0:
        return None
    return project_texture(weights @ textures, load_arrays(weights_path(MIX_WEIGHTS)))


def project_texture(texture: Floats, model: Mapping[str, Floats]) -> Floats:
    """The vectors of mean statistics, (..., features)."""
    return unit((texture - model["mean"]) @ model["axes"])
