"""The four stages of the `svm` method."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from ...analysis import Analysis, OnsetFeatures
from ...errors import UsageError
from ...evaluation.scores import THREE_DRUMS
from ...separation import subband_ica
from ...separation.noise_subspace import stochastic_part
from ...separation.parameters import check_ranges
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..hits import Hits
from ..level import local_rms, velocities
from ..method import Transcriber
from .classifiers import COLUMN_NAMES, WEIGHTS, Fusion, probabilities
from .features import onset_features, window_lengths
from .onsets import ALPHA, detect_onsets

_LOUDNESS_COLUMNS = [COLUMN_NAMES.index(f"original_{drum}_filter_db") for drum in THREE_DRUMS]


@dataclass(frozen=True)
class Svm(Transcriber):
    """Classifies each onset by features of the recording and of a drum-enhanced copy.

    Args:
        fusion: The classifiers of one signal (`original`, `enhanced`), those of both signals'
            features together (`early`), or a rule that joins the two signals' probabilities.
        weight: The original signal's weight in the rules `sum` and `norm`.
        threshold: The probability from which an onset is a hit.
        alpha: How many times its moving median the energy flux must be at an onset.
    """

    name = "svm"
    stereo = True
    fusion: Fusion = "sum"
    weight: float = 0.5
    threshold: float = 0.4
    alpha: float = ALPHA

    def __post_init__(self) -> None:
        if self.fusion not in get_args(Fusion):
            known = ", ".join(get_args(Fusion))
            raise UsageError(f"method svm: fusion={self.fusion!r} is wrong; choose one of {known}")
        check_ranges(self, weight=(0, 1), threshold=(0.01, 0.99), alpha=(1, 10))

    @property
    def version(self) -> str:
        files = (WEIGHTS, subband_ica.MODEL_FILE)
        return "-".join(["1", *(weights_version(weights_path(name)) for name in files)])

    def enhance(self, analysis: Analysis) -> Analysis:
        """Sub-band ICA, if there are two channels, then the noise subspace of the mono sound."""
        if analysis.enhanced is not None:
            return analysis
        cancelled = subband_ica.cancel_harmonic_sources(analysis.audio.resampled())
        return replace(analysis, enhanced=stochastic_part(cancelled.mono()))

    def detect_onsets(self, analysis: Analysis) -> Analysis:
        if analysis.onsets_s is not None:
            return analysis
        analysis = self.enhance(analysis)
        assert analysis.enhanced is not None
        onsets_s = detect_onsets(analysis.audio, analysis.enhanced, alpha=self.alpha)
        return replace(analysis, onsets_s=onsets_s)

    def extract_features(self, analysis: Analysis) -> Analysis:
        if analysis.features is not None:
            return analysis
        analysis = self.detect_onsets(self.enhance(analysis))
        assert analysis.enhanced is not None and analysis.onsets_s is not None
        signals = [sound.mono().resampled() for sound in (analysis.audio, analysis.enhanced)]
        levels = local_rms(signals[0], analysis.onsets_s)
        values = [onset_features(signal.samples, analysis.onsets_s, levels) for signal in signals]
        return replace(analysis, features=OnsetFeatures(COLUMN_NAMES, np.hstack(values)))

    def classify(self, analysis: Analysis) -> Analysis:
        if analysis.hits is not None:
            return analysis
        analysis = self.extract_features(analysis)
        assert analysis.features is not None and analysis.onsets_s is not None
        if analysis.features.names != COLUMN_NAMES:
            raise UsageError("method svm reads only its own features; extract them with it too")
        features = analysis.features.values
        arrays = load_arrays(weights_path(WEIGHTS))
        chances = probabilities(arrays, features, self.fusion, weight=self.weight)
        onsets, drums = np.nonzero(chances >= self.threshold)
        # A hit's energy lies at the start of its window, so a mean would favour short windows.
        lengths = window_lengths(analysis.onsets_s, analysis.audio.duration_s)
        rms = 10 ** (features[:, _LOUDNESS_COLUMNS][onsets, drums] / 20)
        loudness = velocities(rms * np.sqrt(lengths[onsets]), drums)
        hits = Hits.from_arrays(analysis.onsets_s[onsets], drums, loudness, chances[onsets, drums])
        return replace(analysis, hits=hits)
