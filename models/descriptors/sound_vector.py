"""The sound vector: how the drums sound, whatever plays over them.

Each drum has its own stretch of the vector: a learned projection of its patch, onto the
directions in which kits differ most and mixes of one kit least. Two more stretches hold what
tells the genres' drums apart on records, and which drums and articulations are used.
"""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Floats, Rows
from ..core.hits import DRUMS, Hits
from ..weights import weights_path
from ..weights.archive import load_arrays
from .features import standardized
from .patches import ROWS, Patches, patches_of
from .vectors import DIMENSIONS, SOUND_WEIGHTS, unit

# A drum with this many hits, or this share of all hits, counts half.
_FEW_HITS = 2.0
_FEW_SHARE = 0.03
_ARTICULATION_WEIGHT = 0.5


def sound_vector(hits: Hits, spectrogram: Rows, mask: Rows) -> Floats | None:
    """A unit vector, (DIMENSIONS,), given the drum network's `mask`; None if there is no hit."""
    return vector_of_patches(sound_patches(hits, spectrogram, mask))


def sound_patches(hits: Hits, spectrogram: Rows, mask: Rows) -> Patches:
    """The patches in as many bands as the installed model reads."""
    means = load_arrays(weights_path(SOUND_WEIGHTS))["means"]
    return patches_of(hits, spectrogram, mask, means.shape[1] // ROWS)


def vector_of_patches(patches: Patches) -> Floats | None:
    """The installed model's vector; None if there is no hit."""
    model = load_arrays(weights_path(SOUND_WEIGHTS))
    return project(patches, model) if patches.counts.any() else None


def project(patches: Patches, model: Mapping[str, Floats]) -> Floats:
    """The vector of some patches."""
    few = max(_FEW_HITS, _FEW_SHARE * patches.counts.sum())
    weights = model["weights"] * patches.counts / (patches.counts + few)
    centred = patches.features - model["means"]
    parts = [weights[d] * unit(centred[d] @ model[drum]) for d, drum in enumerate(DRUMS)]
    kit = unit(np.concatenate(parts))
    if len(kit) == DIMENSIONS:
        return kit
    timbre = standardized(patches.timbre, model["timbre_mean"], model["timbre_scale"])
    genre = model["genre_weight"] * unit(timbre @ model["genre_axes"])
    usage = np.nan_to_num(usage_of(patches) - model["usage_mean"]) @ model["usage_axes"]
    return unit(np.concatenate([kit, genre, usage]))


def usage_of(patches: Patches) -> Floats:
    """How much each drum and each articulation is played; NaN for unknown articulations."""
    shares = np.sqrt(patches.counts / (patches.counts.sum() + 1e-9))
    return np.concatenate([shares, _ARTICULATION_WEIGHT * patches.articulations])
