"""`tfs` and `informed-tfs`: time/frequency/subspace masking (Gillet and Richard 2008, IV-A).

The harmonic and the stochastic part of each octave band get their own gain, which follows the
envelope that the drum just hit has there.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...audio.signal import Audio
from ...core.arrays import Floats
from ...core.errors import UsageError
from ...core.hits import Hits
from ...separation.method import Separator
from ...transcription.recording import Recording
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..blocks import filter_blocks
from ..parameters import check_ranges
from .filter_bank import DECIMATIONS, ENVELOPE_RATE_HZ, join, split
from .subspace import GRID, MARGIN, harmonic_bands
from .transcribed import TranscribingSeparator

MODEL_FILE = "tfs.npz"
LEAD_S = 0.01


def convolved_hits(hits: Hits, envelopes: Floats, start: int, stop: int, lead_s: float) -> Floats:
    """Each drum's hits convolved with its envelopes, from frame `start` to `stop`.

    Envelopes and result are (drums, 2, bands, frames), harmonic first, at `ENVELOPE_RATE_HZ`.
    """
    length = envelopes.shape[-1]
    frames = np.rint(np.clip(hits.times_s - lead_s, -1e9, 1e9) * ENVELOPE_RATE_HZ).astype(int)
    offsets = frames - start + length
    in_range = (offsets > 0) & (frames < stop)
    sums = np.zeros((*envelopes.shape[:-1], stop - start + 2 * length), np.float32)
    for offset, drum in zip(offsets[in_range], hits.drums[in_range], strict=True):
        sums[drum, ..., offset : offset + length] += envelopes[drum]
    return sums[..., length:-length]


def _interpolated(gains: Floats, band: int) -> Floats:
    """Gains for each sample of a band, from those of its frames and the one after."""
    ramp = np.linspace(0, 1, DECIMATIONS[0] // DECIMATIONS[band], endpoint=False, dtype=np.float32)
    return (gains[:-1, None] + np.diff(gains)[:, None] * ramp).ravel()


@dataclass(frozen=True)
class InformedTfs(Separator):
    """Masks by the true hits, which the caller gives."""

    name: ClassVar[str] = "informed-tfs"
    informed: ClassVar[bool] = True

    gain_db: float = 0.0
    """Raises all envelopes, for more of the drums and more of the rest. Gains stop at 1."""
    lead_s: float = LEAD_S
    """How long before a hit its envelopes start."""

    def __post_init__(self) -> None:
        check_ranges(self, gain_db=(-20, 60), lead_s=(0, 0.1))

    @property
    def version(self) -> str:
        return f"2-{weights_version(weights_path(MODEL_FILE))}"

    def hits(self, recording: Recording, given: Hits | None) -> Hits:
        """The hits to separate by."""
        if given is None:
            raise UsageError(
                f"method {self.name} needs the true hits; give them with --hits FILE, or use tfs"
            )
        return given

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        played = self.hits(recording, hits)
        envelopes = load_arrays(weights_path(MODEL_FILE))["envelopes"] * 10 ** (self.gain_db / 20)

        def process(samples: Floats, start: int) -> Floats:
            bands = split(samples)
            first = start // DECIMATIONS[0]
            last = first + bands[0].shape[1]
            by_drum = convolved_hits(played, envelopes, first, last + 1, self.lead_s)
            tonal, noisy = np.minimum(by_drum.max(axis=0), 1)
            return join(
                [
                    _interpolated(tonal[k], k) * harmonic
                    + _interpolated(noisy[k], k) * (bands[k] - harmonic)
                    for k, harmonic in enumerate(harmonic_bands(bands))
                ]
            )

        return filter_blocks(recording.audio, process, margin=MARGIN, grid=GRID)


@dataclass(frozen=True)
class Tfs(TranscribingSeparator, InformedTfs):
    """Masks by a transcription."""

    name: ClassVar[str] = "tfs"
    informed: ClassVar[bool] = False

    @property
    def version(self) -> str:
        return f"{super().version}-{self.transcriber.version}"
