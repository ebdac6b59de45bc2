"""The interface of every separation method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..audio.signal import Audio
from ..core.hits import Hits
from ..transcription.recording import Recording


@dataclass(frozen=True)
class Separator(ABC):
    """Estimates the drums of a mix. Its fields are its parameters."""

    name: ClassVar[str]
    speed: ClassVar[float] = 10.0
    """Roughly how many times faster than real time it is on one core, for sizing batches."""
    informed: ClassVar[bool] = False
    """Whether the caller must give the true hits."""

    @property
    @abstractmethod
    def version(self) -> str:
        """Changes whenever the same parameters would give other stems."""

    @abstractmethod
    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        """The drums, with the rate, channels and length of the recording, in bounded memory.

        `hits` are the true ones, which only some methods use.
        """

    def warnings(self, audio: Audio) -> tuple[str, ...]:
        """What the method does differently for this sound, such as a stereo method given mono."""
        return ()
