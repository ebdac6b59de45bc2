"""What is known about one recording so far. Each stage adds to it, so nothing is made twice."""

from dataclasses import dataclass, replace
from pathlib import Path

from .arrays import Floats, Rows
from .audio.signal import Audio
from .audio.spectrogram import band_spectrogram
from .transcription.hits import Hits
from .transcription.network import Activations, activations_of


@dataclass(frozen=True, eq=False)
class OnsetFeatures:
    """Named features, (onsets, features), with a row for each of `Analysis.onsets_s`."""

    names: tuple[str, ...]
    values: Floats


@dataclass(frozen=True, eq=False)
class Analysis:
    """A recording, at any rate and channel count, and what the stages have found in it."""

    audio: Audio
    enhanced: Audio | None = None
    onsets_s: Floats | None = None
    features: OnsetFeatures | None = None
    spectrogram: Rows | None = None
    activations: Activations | None = None
    hits: Hits | None = None

    def with_spectrogram(self) -> "Analysis":
        """This analysis, with the band spectrogram."""
        if self.spectrogram is not None:
            return self
        return replace(self, spectrogram=band_spectrogram(self.audio))

    def with_activations(self, weights: Path | None = None) -> "Analysis":
        """This analysis, with the band spectrogram and the drum network's outputs."""
        if self.activations is not None:
            return self
        analysis = self.with_spectrogram()
        assert analysis.spectrogram is not None
        return replace(analysis, activations=activations_of(analysis.spectrogram, weights=weights))
