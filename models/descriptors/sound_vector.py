"""The sound vector: how the drums sound, whatever they play and whatever plays over them.

Each drum has its own stretch of the vector: a learned projection of its patch, onto the
directions in which kits differ most and mixes of one kit least.
"""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Floats, Rows
from ..core.hits import DRUMS, Hits
from ..weights import weights_path
from ..weights.archive import load_arrays
from .patches import Patches, patches_of
from .vectors import SOUND_WEIGHTS, unit

# A drum with this many hits, or this share of all hits, counts half.
_FEW_HITS = 2.0
_FEW_SHARE = 0.03


def sound_vector(hits: Hits, spectrogram: Rows, mask: Rows) -> Floats | None:
    """A unit vector, (DIMENSIONS,), given the drum network's `mask`; None if there is no hit."""
    patches = patches_of(hits, spectrogram, mask)
    return (
        project(patches, load_arrays(weights_path(SOUND_WEIGHTS))) if patches.counts.any() else None
    )


def project(patches: Patches, model: Mapping[str, Floats]) -> Floats:
    """The vector of some patches."""
    few = max(_FEW_HITS, _FEW_SHARE * patches.counts.sum())
    weights = model["weights"] * patches.counts / (patches.counts + few)
    centred = patches.features - model["means"]
    parts = [weights[d] * unit(centred[d] @ model[drum]) for d, drum in enumerate(DRUMS)]
    return unit(np.concatenate(parts))
