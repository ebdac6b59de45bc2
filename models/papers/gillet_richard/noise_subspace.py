"""`noise-subspace`: the drums are the noise in each octave band (Gillet and Richard 2008, II-B)."""

from dataclasses import dataclass
from typing import ClassVar

from ...audio.signal import Audio
from ...core.arrays import Floats
from ...core.errors import UsageError
from ...core.hits import Hits
from ...separation.method import Separator
from ...transcription.recording import Recording
from ..blocks import filter_blocks
from ..parameters import check_ranges
from .filter_bank import BANDS, join, split
from .subspace import GRID, MARGIN, SINUSOIDS, harmonic_bands


@dataclass(frozen=True)
class NoiseSubspace(Separator):
    """Projects each octave band on its noise subspace."""

    name: ClassVar[str] = "noise-subspace"

    sinusoids: tuple[int, ...] = SINUSOIDS
    """How many to remove from each of the eight bands, lowest first."""
    strength: float = 1.0
    """The share of them that is removed."""
    sustained: bool = True
    """Remove only sinusoids that outlast a window. False is the paper's form, which thins drums."""

    def __post_init__(self) -> None:
        if len(self.sinusoids) != BANDS:
            raise UsageError(
                f"method {self.name}: sinusoids has {len(self.sinusoids)} values; "
                f"give one for each of the {BANDS} bands"
            )
        check_ranges(self, sinusoids=(0, 15), strength=(0, 1))

    @property
    def version(self) -> str:
        return "2"

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        def process(samples: Floats, _: int) -> Floats:
            harmonic = harmonic_bands(split(samples), self.sinusoids, sustained=self.sustained)
            return samples - self.strength * join(harmonic)

        return filter_blocks(recording.audio, process, margin=MARGIN, grid=GRID)
