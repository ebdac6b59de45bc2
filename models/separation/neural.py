"""The default separator: the drum network's mask, and a network of its own for the lows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import ClassVar

import numpy as np

from ..audio.signal import Audio
from ..audio.stft import Spectra
from ..core.arrays import Chunk, Floats, Rows, collect, padded
from ..core.errors import UsageError
from ..core.hits import Hits
from ..transcription.network import WEIGHTS
from ..transcription.recording import Recording
from ..weights import weights_path, weights_version
from .band_masks import BandGrid, sharpened
from .low_band import low_band, low_share
from .low_network import LOW_RATE_HZ
from .low_network import WEIGHTS as LOW_WEIGHTS
from .method import Separator
from .stereo import StereoImage


@dataclass(frozen=True)
class NeuralSeparator(Separator):
    """The drum network estimates the drums' share of the power in each band, which is a Wiener
    gain. Under 700 Hz the low network, which also sees the phase, takes over.

    `contrast` raises the odds of that share to a power. Above 1, less of the other instruments
    leaks into the drums, at the cost of more artefacts. With `spatial`, two channels are
    also told apart by direction, which takes panned instruments out of the drums.
    """

    name: ClassVar[str] = "neural"
    speed: ClassVar[float] = 45.0

    contrast: float = 1.0
    spatial: bool = True

    def __post_init__(self) -> None:
        if not 0 < self.contrast <= 10:
            raise UsageError(f"method neural: contrast is {self.contrast}; give over 0, up to 10")

    @property
    def version(self) -> str:
        digests = (weights_version(weights_path(name)) for name in (WEIGHTS, LOW_WEIGHTS))
        return "-".join(["2", *digests])

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        audio = recording.audio
        mask, low = recording.activations().mask, audio.resampled(LOW_RATE_HZ)
        if not (len(mask) and len(low)):
            return Audio(np.zeros(audio.samples.shape, np.float32), audio.rate_hz)
        masked = Audio(collect(self._masked(low, mask), low.channels), LOW_RATE_HZ)
        low = low_band(low, masked, recording, contrast=self.contrast, spatial=self.spatial)
        low = low.resampled(audio.rate_hz)

        def joined() -> Iterator[Floats]:
            position = 0
            for block in self._masked(audio, mask, upper=True):
                yield block + padded(low.samples, position, position + len(block))
                position += len(block)

        return Audio(collect(joined(), audio.channels), audio.rate_hz)

    def _masked(self, audio: Audio, mask: Rows, *, upper: bool = False) -> Iterator[Floats]:
        """Blocks of the sound through the mask; with `upper`, without its `low_share`."""
        grid = BandGrid(audio.rate_hz)
        stereo = self.spatial and audio.channels == 2
        image = StereoImage.of(audio, mask, grid) if stereo else None
        kept = 1 - upper * low_share(grid.stft.frequencies_hz(audio.rate_hz))

        def masked(chunk: Chunk, spectra: Spectra) -> Spectra:
            share = sharpened(np.clip(grid.rows_at(mask, chunk), 0, 1), self.contrast)
            gain = np.clip(grid.spread(share), 0, 1)
            if image is not None:
                return image.drums_of(spectra, gain) * kept
            spectra *= (gain * kept)[:, None]
            return spectra

        pieces = grid.stft.spectra(audio.samples, chunk_frames=grid.chunk_frames(audio.channels))
        return grid.stft.synthesize(starmap(masked, pieces), len(audio))
