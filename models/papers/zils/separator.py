"""`template`: the drum track that Zils et al. 2002 make from a track's own kick and snare."""

from dataclasses import dataclass
from typing import ClassVar

from ...audio.signal import Audio
from ...core.hits import Hits
from ...separation.method import Separator
from ...transcription.recording import Recording
from .transcriber import TemplateTranscriber


@dataclass(frozen=True)
class TemplateSeparator(Separator):
    """Plays the mean kick and the mean snare at each of their hits. Cymbals stay in the rest."""

    name: ClassVar[str] = "template"
    speed: ClassVar[float] = 150.0

    sound_s: float = TemplateTranscriber.sound_s
    """The length of each sound."""
    cycles: int = TemplateTranscriber.cycles
    """The most times that each template is refined."""
    threshold_scale: float = 1.0
    """Multiplies the learned thresholds. Below 1 finds more hits."""

    def __post_init__(self) -> None:
        self._transcriber()

    def _transcriber(self) -> TemplateTranscriber:
        return TemplateTranscriber(self.cycles, self.threshold_scale, self.sound_s)

    @property
    def version(self) -> str:
        return self._transcriber().version

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        track = self._transcriber().find_sounds(recording.audio).track
        return Audio(track, recording.audio.rate_hz)
