"""Learn which pseudo-sources of `subband-ica` hold drums."""

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...core.arrays import Bools, Floats
from ...papers.gillet_richard.subband_ica import (
    MODEL_FILE,
    excerpts,
    source_features,
    unmixing_matrices,
)
from ...papers.svm import StoredSvm
from ...weights.archive import save_arrays
from ..job import TrainingJob
from .stem_pairs import stem_pairs

_CLIPS = 160
_LEVELS_DB = (0, -6, 6)
# A pseudo-source holds drums when they make this share of its energy.
_DRUM_SHARE = 1 / 3


def labelled_sources(drums: Floats, rest: Floats) -> tuple[Floats, Bools]:
    """The features and the classes of the pseudo-sources of a short stereo mix."""
    drum_bands, rest_bands = (
        next(excerpts(Audio(stem, ANALYSIS_RATE_HZ))) for stem in (drums, rest)
    )
    bands = [one + other for one, other in zip(drum_bands, rest_bands, strict=True)]
    unmixing = unmixing_matrices([bands])
    drum_energy, rest_energy = (
        np.concatenate([np.sum((unmixing[k] @ band) ** 2, axis=1) for k, band in enumerate(stem)])
        for stem in (drum_bands, rest_bands)
    )
    return source_features(bands, unmixing), drum_energy > _DRUM_SHARE * (drum_energy + rest_energy)


def train(job: TrainingJob) -> None:
    """Write the classifier."""
    examples = [
        labelled_sources(pair.drums, pair.rest * 10 ** (_LEVELS_DB[index % len(_LEVELS_DB)] / 20))
        for index, pair in enumerate(stem_pairs(job, _CLIPS))
        if pair.rest is not None
    ]
    features, labels = map(np.concatenate, zip(*examples, strict=True))
    save_arrays(job.out / MODEL_FILE, StoredSvm.fit(features, labels).arrays())
