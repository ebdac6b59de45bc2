"""The base of the separation methods that start from a transcription (IV-A and IV-C)."""

from dataclasses import dataclass, field

from ...core.hits import Hits
from ...separation.method import Separator
from ...transcription.method import Transcriber
from ...transcription.recording import Recording
from .svm import Svm


@dataclass(frozen=True)
class TranscribingSeparator(Separator):
    """Uses the hits that it is given, and transcribes the sound if there are none."""

    transcriber: Transcriber = field(default=Svm())
    """The transcription method. The default is the paper's own."""

    def hits(self, recording: Recording, given: Hits | None) -> Hits:
        """The hits to separate by."""
        return self.transcriber.transcribe(recording) if given is None else given
