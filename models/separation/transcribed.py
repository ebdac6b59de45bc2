"""The base of the separation methods that start from a transcription."""

from dataclasses import dataclass

from ..analysis import Analysis
from ..transcription.hits import Hits
from ..transcription.method import TRANSCRIBERS
from .method import Separator


@dataclass(frozen=True)
class TranscribingSeparator(Separator):
    """Uses the hits in the analysis, and transcribes the sound if there are none yet."""

    transcriber: str = "svm"
    """The transcription method. The default is the paper's own."""

    def __post_init__(self) -> None:
        TRANSCRIBERS.create(self.transcriber)

    def hits(self, analysis: Analysis) -> Hits:
        """The hits to separate by."""
        if analysis.hits is not None:
            return analysis.hits
        return TRANSCRIBERS.create(self.transcriber).transcribe(analysis)

    @property
    def transcriber_version(self) -> str:
        return TRANSCRIBERS.create(self.transcriber).version
