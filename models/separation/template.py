"""`template`: the drum track that Zils et al. 2002 make from a track's own kick and snare."""

from dataclasses import dataclass
from typing import ClassVar

from ..analysis import Analysis
from ..audio.signal import Audio
from ..transcription import template
from .method import Separator


@dataclass(frozen=True)
class Template(Separator):
    """Plays the mean kick and the mean snare at each of their hits. Cymbals stay in the rest."""

    name: ClassVar[str] = "template"
    speed: ClassVar[float] = 150.0

    sound_s: float = template.Template.sound_s
    """The length of each sound."""
    cycles: int = template.Template.cycles
    """The most times that each template is refined."""
    threshold_scale: float = 1.0
    """Multiplies the learned thresholds. Below 1 finds more hits."""

    def __post_init__(self) -> None:
        self._transcriber()

    def _transcriber(self) -> template.Template:
        return template.Template(self.cycles, self.threshold_scale, self.sound_s)

    @property
    def version(self) -> str:
        return self._transcriber().version

    def separate(self, analysis: Analysis) -> Audio:
        track = self._transcriber().find_sounds(analysis.audio).track
        return Audio(track, analysis.audio.rate_hz)
