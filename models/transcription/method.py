"""The interface of every transcription method, and the table of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..analysis import Analysis
from ..methods import MethodTable
from .hits import Hits


@dataclass(frozen=True)
class Transcriber(ABC):
    """Four stages, of which a method overrides those it needs. Its fields are its parameters.

    A stage returns at once if its result is in the analysis, and runs the earlier stages that
    it needs if theirs are not. So `classify` alone is a whole transcription.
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
        """Add what the classifier reads."""
        return analysis

    @abstractmethod
    def classify(self, analysis: Analysis) -> Analysis:
        """Add `hits`."""

    def transcribe(self, analysis: Analysis) -> Hits:
        """The hits of a recording."""
        hits = self.classify(analysis).hits
        assert hits is not None
        return hits


TRANSCRIBERS: MethodTable[Transcriber] = MethodTable(
    "transcription",
    __package__,
    {
        "neural": "neural:Neural",
        "svm": "svm:Svm",
        "nmf": "nmf:Nmf",
        "template": "template:Template",
        "psa": "psa:Psa",
    },
)
