"""Apply gains for the bands and frames of the band spectrogram to a sound at its own rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from ..audio.signal import ANALYSIS_RATE_HZ
from ..audio.spectrogram import FRAME_RATE_HZ, WINDOW_SAMPLES, band_weights
from ..audio.stft import Stft
from ..core.arrays import Chunk, Floats, Rows

# Small enough that a chunk's frames and spectra stay in the processor's cache.
_CHUNK_SAMPLES = 2**16


def sharpened(share: Floats, contrast: float) -> Floats:
    """A share from 0 to 1, with its odds raised to the power `contrast`."""
    drums, rest = share**contrast, (1 - share) ** contrast
    sharp: Floats = drums / (drums + rest)
    return sharp


@dataclass(frozen=True)
class BandGrid:
    """An STFT whose window lasts as long as the band spectrogram's, at any rate."""

    rate_hz: int

    @cached_property
    def stft(self) -> Stft:
        hop = scipy.fft.next_fast_len(
            round(WINDOW_SAMPLES / 4 * self.rate_hz / ANALYSIS_RATE_HZ), True
        )
        return Stft(4 * hop, hop)

    @cached_property
    def weights(self) -> Floats:
        """The share of each bin that falls in each band, as (bins, bands)."""
        return band_weights(self.stft.frequencies_hz(self.rate_hz))

    def chunk_frames(self, channels: int) -> int:
        return max(_CHUNK_SAMPLES // (self.stft.hop * channels), 8)

    def times_s(self, chunk: Chunk) -> Floats:
        """The centres of the frames that a chunk reads."""
        return np.arange(chunk.read_start, chunk.read_stop) * (self.stft.hop / self.rate_hz)

    def rows_at(self, rows: Rows, chunk: Chunk) -> Floats:
        """Rows at the band spectrogram's frame rate, interpolated to a chunk's frames."""
        position = np.minimum(self.times_s(chunk) * FRAME_RATE_HZ, len(rows) - 1)
        before = position.astype(np.intp)
        near = rows[before[0] : before[-1] + 2]
        index = before - before[0]
        share = (position - before).astype(np.float32)[:, None]
        between: Floats = (
            near[index] * (1 - share) + near[np.minimum(index + 1, len(near) - 1)] * share
        )
        return between

    def spread(self, gains: Floats) -> Floats:
        """(..., bands) as (..., bins)."""
        return (gains.reshape(-1, gains.shape[-1]) @ self.weights.T).reshape(*gains.shape[:-1], -1)
