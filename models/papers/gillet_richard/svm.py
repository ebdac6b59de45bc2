"""`svm`: transcription by segmenting and classifying (Gillet and Richard 2008, III)."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from ...audio.signal import Audio
from ...core.arrays import Floats
from ...core.errors import UsageError
from ...core.hits import THREE_DRUMS, Hits
from ...transcription.method import Analysis, OnsetFeatures, Transcriber
from ...transcription.recording import Recording
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..level import local_rms, velocities
from ..parameters import check_ranges
from . import subband_ica
from .classifiers import COLUMN_NAMES, WEIGHTS, Fusion, probabilities
from .features import onset_features, window_lengths
from .noise_subspace import NoiseSubspace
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
        return "-".join(["2", *(weights_version(weights_path(name)) for name in files)])

    def enhance(self, analysis: Analysis) -> Analysis:
        return replace(analysis, enhanced=self._enhanced(analysis))

    def detect_onsets(self, analysis: Analysis) -> Analysis:
        analysis = self.enhance(analysis)
        return replace(analysis, onsets_s=self._onsets(analysis))

    def extract_features(self, analysis: Analysis) -> Analysis:
        analysis = self.detect_onsets(analysis)
        return replace(analysis, features=self.features(analysis))

    def _enhanced(self, analysis: Analysis) -> Audio:
        """Sub-band ICA, if there are two channels, then the paper's noise subspace, in mono."""
        if analysis.enhanced is not None:
            return analysis.enhanced
        cancelled = subband_ica.cancel_harmonic_sources(analysis.audio.resampled())
        return NoiseSubspace(sustained=False).separate(Recording(cancelled.mono()))

    def _onsets(self, analysis: Analysis) -> Floats:
        if analysis.onsets_s is not None:
            return analysis.onsets_s
        return detect_onsets(analysis.audio, self._enhanced(analysis), alpha=self.alpha)

    def features(self, analysis: Analysis) -> OnsetFeatures:
        """The features of the recording and of its enhanced copy, at each onset."""
        if analysis.features is not None:
            return analysis.features
        analysis = self.enhance(analysis)
        onsets_s, enhanced = self._onsets(analysis), self._enhanced(analysis)
        signals = [sound.mono().resampled() for sound in (analysis.audio, enhanced)]
        levels = local_rms(signals[0], onsets_s)
        values = [onset_features(signal.samples, onsets_s, levels) for signal in signals]
        return OnsetFeatures(onsets_s, COLUMN_NAMES, np.hstack(values))

    def classify(self, analysis: Analysis) -> Hits:
        found = self.features(analysis)
        if found.names != COLUMN_NAMES:
            raise UsageError("method svm reads only its own features; extract them with it too")
        features = found.values
        arrays = load_arrays(weights_path(WEIGHTS))
        posteriors = probabilities(arrays, features, self.fusion, weight=self.weight)
        onsets, drums = np.nonzero(posteriors >= self.threshold)
        # A hit's energy lies at the start of its window, so a mean would favour short windows.
        lengths = window_lengths(found.times_s, analysis.audio.duration_s)
        rms = 10 ** (features[:, _LOUDNESS_COLUMNS][onsets, drums] / 20)
        loudness = velocities(rms * np.sqrt(lengths[onsets]), drums)
        return Hits.from_arrays(found.times_s[onsets], drums, loudness, posteriors[onsets, drums])
