"""Learn the classifier of `nmf-svm` from components of solo drums and of music (section 4.1)."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats
from ..separation.nmf_svm import MODEL_FILE, STFT, NmfSvm
from ..svm import StoredSvm
from ..weights.archive import save_arrays
from .job import TrainingJob
from .stem_pairs import StemPair, stem_pairs

_CLIPS = 80
_DRUM_COMPONENTS = 10


def labelled_components(pair: StemPair) -> Iterator[tuple[Floats, Bools]]:
    """Features and classes. The stem that a component came from gives its class."""
    drums = NmfSvm(components=_DRUM_COMPONENTS).factorize(STFT.forward(pair.drums)).features()
    yield drums, np.ones(len(drums), bool)
    if pair.rest is not None:
        music = NmfSvm().factorize(STFT.forward(pair.rest)).features()
        yield music, np.zeros(len(music), bool)


def train(job: TrainingJob) -> None:
    """Write the classifier."""
    examples = [found for pair in stem_pairs(job, _CLIPS) for found in labelled_components(pair)]
    features, labels = map(np.concatenate, zip(*examples, strict=True))
    save_arrays(job.out / MODEL_FILE, StoredSvm.fit(features, labels).arrays())
