"""`noise-subspace`: the drums are the noise in each octave band (Gillet and Richard 2008, II-B)."""

from collections.abc import Sequence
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


def stochastic_block(
    samples: Floats, sinusoids: Sequence[int] = SINUSOIDS, strength: float = 1.0
) -> Floats:
    """(channels, samples) without their sinusoids, but for a `MARGIN` at both ends."""
    return samples - strength * join(harmonic_bands(split(samples), sinusoids))


def stochastic_part(
    audio: Audio, sinusoids: Sequence[int] = SINUSOIDS, strength: float = 1.0
) -> Audio:
    """Each channel without the strongest `sinusoids` of each octave band, or a share of them."""
    return filter_blocks(
        audio,
        lambda samples, _: stochastic_block(samples, sinusoids, strength),
        margin=MARGIN,
        grid=GRID,
    )


@dataclass(frozen=True)
class NoiseSubspace(Separator):
    """Projects each octave band on its noise subspace."""

    name: ClassVar[str] = "noise-subspace"

    sinusoids: tuple[int, ...] = SINUSOIDS
    """How many to remove from each of the eight bands, lowest first."""
    strength: float = 0.6
    """The share of them that is removed. 1 is the paper's projection, which thins the drums."""

    def __post_init__(self) -> None:
        if len(self.sinusoids) != BANDS:
            raise UsageError(
                f"method {self.name}: sinusoids has {len(self.sinusoids)} values; "
                f"give one for each of the {BANDS} bands"
            )
        check_ranges(self, sinusoids=(0, 15), strength=(0, 1))

    @property
    def version(self) -> str:
        return "1"

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        return stochastic_part(recording.audio, self.sinusoids, self.strength)
