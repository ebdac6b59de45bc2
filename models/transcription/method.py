"""The interface of every transcription method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..audio.signal import Audio
from ..core.arrays import Floats
from ..core.hits import Hits
from .network import Activations
from .recording import Recording


@dataclass(frozen=True, eq=False)
class OnsetFeatures:
    """Named features, (onsets, features), with a row for each of `times_s`."""

    times_s: Floats
    names: tuple[str, ...]
    values: Floats


@dataclass(frozen=True, eq=False)
class Analysis:
    """A recording on its way through one method's steps, with the results of those that ran."""

    recording: Recording
    enhanced: Audio | None = None
    onsets_s: Floats | None = None
    features: OnsetFeatures | None = None

    @property
    def audio(self) -> Audio:
        return self.recording.audio


@dataclass(frozen=True)
class Transcriber(ABC):
    """Four steps, of which a method overrides those it needs. Its fields are its parameters.

    A step reuses the results that are in the analysis, and computes those that it needs and
    that are not. So `classify` alone is a whole transcription.
    """

    name: ClassVar[str]
    speed: ClassVar[float] = 10.0
    """Roughly how many times faster than real time it is on one core, for sizing batches."""
    stereo: ClassVar[bool] = False
    """Whether it uses the channels. If not, a job decodes straight to mono."""

    @property
    @abstractmethod
    def version(self) -> str:
        """Changes whenever the same parameters would give other hits."""

    def enhance(self, analysis: Analysis) -> Analysis:
        """Add `enhanced`: the recording with its drums brought forward."""
        return analysis

    def detect_onsets(self, analysis: Analysis) -> Analysis:
        """Add `onsets_s`: the times at which a hit may start."""
        return analysis

    def extract_features(self, analysis: Analysis) -> Analysis:
        """Compute what the classifier reads."""
        return analysis

    @abstractmethod
    def classify(self, analysis: Analysis) -> Hits:
        """Find the hits."""

    def transcribe(self, recording: Recording) -> Hits:
        """The hits of a recording."""
        return self.classify(Analysis(recording))

    def activations(self, recording: Recording) -> Activations:
        """The drum network's predictions, which give every method its drum level and breaks."""
        return recording.activations()
