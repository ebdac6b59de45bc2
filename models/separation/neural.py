"""The default separator: the drum network's mask, applied to each channel."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..analysis import Analysis
from ..arrays import Chunk
from ..audio.signal import Audio
from ..audio.stft import Spectra
from ..errors import UsageError
from ..transcription.network import WEIGHTS
from ..weights import weights_path, weights_version
from .band_masks import BandGrid
from .method import Separator
from .stereo import StereoImage


@dataclass(frozen=True)
class Neural(Separator):
    """The network estimates the drums' share of the power in each band, which is a Wiener gain.

    `contrast` raises the odds of that share to a power. Above 1, less of the other instruments
    leaks into the drums, at the cost of more artefacts. With `spatial`, two channels are
    also told apart by direction, which takes panned instruments out of the drums.
    """

    name: ClassVar[str] = "neural"
    speed: ClassVar[float] = 120.0

    contrast: float = 1.0
    spatial: bool = True

    def __post_init__(self) -> None:
        if not 0 < self.contrast <= 10:
            raise UsageError(f"method neural: contrast is {self.contrast}; give over 0, up to 10")

    @property
    def version(self) -> str:
        return f"1-{weights_version(weights_path(WEIGHTS))}"

    def separate(self, analysis: Analysis) -> Audio:
        audio = analysis.audio
        activations = analysis.with_activations().activations
        assert activations is not None
        if not len(activations.mask):
            return Audio(np.zeros(audio.samples.shape, np.float32), audio.rate_hz)
        grid = BandGrid(audio.rate_hz)
        stereo = self.spatial and audio.channels == 2
        image = StereoImage.of(audio, activations.mask, grid) if stereo else None

        def masked(spectra: Spectra, chunk: Chunk) -> Spectra:
            share = np.clip(grid.rows_at(activations.mask, chunk), 0, 1)
            drums, rest = share**self.contrast, (1 - share) ** self.contrast
            gain = np.clip(grid.spread(drums / (drums + rest)), 0, 1)
            if image is not None:
                return image.drums_of(spectra, gain)
            spectra *= gain[:, None]
            return spectra

        return grid.stft.filter(audio, masked, chunk_frames=grid.chunk_frames(audio.channels))
