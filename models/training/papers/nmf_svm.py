"""Learn the classifier of `nmf-svm` from the components of mixes whose stems are known."""

import numpy as np

from ...core.arrays import Bools, Floats
from ...papers.helen_virtanen.nmf_svm import MODEL_FILE, STFT, NmfSvm
from ...papers.svm import StoredSvm
from ...weights.archive import save_arrays
from ..job import TrainingJob
from .stem_pairs import stem_pairs

_CLIPS = 100


def labelled_components(drums: Floats, rest: Floats) -> tuple[Floats, Bools]:
    """The features of a mix's components, and whether each is nearer the drums."""
    stems = STFT.forward(drums), STFT.forward(rest)
    components = NmfSvm().factorize(stems[0] + stems[1])
    return components.features(), components.true_classes(*stems)


def train(job: TrainingJob) -> None:
    """Write the classifier."""
    examples = [
        labelled_components(pair.drums, pair.rest)
        for pair in stem_pairs(job, _CLIPS)
        if pair.rest is not None
    ]
    features, labels = map(np.concatenate, zip(*examples, strict=True))
    save_arrays(job.out / MODEL_FILE, StoredSvm.fit(features, labels).arrays())
