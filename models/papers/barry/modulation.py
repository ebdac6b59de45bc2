"""`modulation`: percussive feature detection and spectral modulation (Barry et al., III, IV)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.fft

from ...audio.signal import Audio
from ...audio.stft import Spectra, Stft
from ...core.arrays import Bools, Chunk, Floats
from ...core.hits import Hits
from ...separation.method import Separator
from ...transcription.recording import Recording
from ..parameters import check_ranges

# Frames this high among a track's pass at full level. The maximum would not do: any start from
# digital silence raises every bin.
_FULL_QUANTILE = 0.99


def _rising(magnitude: Floats, rise_db: float) -> Bools:
    rising = np.zeros(magnitude.shape, bool)
    np.greater(magnitude[1:], magnitude[:-1] * 10 ** (rise_db / 20), out=rising[1:])
    return rising


def percussiveness(magnitude: Floats, *, rise_db: float) -> Floats:
    """The share of each frame's bins that rose by more than `rise_db` (equations 2 and 3).

    `magnitude` is (frames, bins). The result is (frames,), and its first frame is 0.
    """
    share: Floats = _rising(magnitude, rise_db).mean(axis=1, dtype=np.float32)
    return share


def _gains(
    magnitude: Floats, rise_db: float, exponent: float, binary_mask: bool, full: float = 1.0
) -> Floats:
    gains: Floats = np.minimum(percussiveness(magnitude, rise_db=rise_db) / full, 1) ** exponent
    return gains[:, None] * _rising(magnitude, rise_db) if binary_mask else gains[:, None]


def modulate(
    magnitude: Floats, *, rise_db: float, exponent: float, binary_mask: bool = False
) -> Floats:
    """Weight each frame of (frames, bins) by its percussiveness (equation 4, or 5 with a mask)."""
    return magnitude * _gains(magnitude, rise_db, exponent, binary_mask)


@dataclass(frozen=True)
class Modulation(Separator):
    """Lets each frame through in proportion to how many of its bins have just risen."""

    name: ClassVar[str] = "modulation"
    speed: ClassVar[float] = 100.0

    rise_db: float = 1.5
    """T: the rise from one frame to the next that counts as percussive."""
    exponent: float = 2.0
    """Psi: larger values make the drums decay faster."""
    binary_mask: bool = False
    """Keep only the bins that rose."""
    window_s: float = 0.093

    def __post_init__(self) -> None:
        check_ranges(self, rise_db=(0, 60), exponent=(0.1, 10), window_s=(0.005, 0.5))

    @property
    def version(self) -> str:
        return "1"

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        audio = recording.audio
        hop = scipy.fft.next_fast_len(max(round(self.window_s * audio.rate_hz / 4), 1), real=True)
        stft = Stft(4 * hop, hop)
        chunk_frames = max(2**18 // (hop * audio.channels), 8)
        shares = [
            percussiveness(np.abs(spectra).sum(axis=1), rise_db=self.rise_db)[chunk.keep]
            for chunk, spectra in stft.spectra(audio.samples, chunk_frames=chunk_frames, margin=1)
        ]
        joined = np.concatenate([np.zeros(0), *shares])
        full = float(np.quantile(joined[joined > 0], _FULL_QUANTILE)) if joined.any() else 1.0

        def change(spectra: Spectra, _: Chunk) -> Spectra:
            magnitude = np.abs(spectra).sum(axis=1)
            spectra *= _gains(magnitude, self.rise_db, self.exponent, self.binary_mask, full)[
                :, None
            ]
            return spectra

        return stft.filter(audio, change, chunk_frames=chunk_frames, margin=1)
