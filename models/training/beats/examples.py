"""Band spectrograms with their beats, kept on disk for training."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...audio.signal import Audio
from ...audio.spectrogram import FRAME_RATE_HZ, band_spectrogram
from ...core.arrays import Floats, Ints
from ...io.output import whole_file
from ..render.material import save_whole

# The power for each float16: looking it up is several times faster than converting.
with np.errstate(all="ignore"):
    _POWERS = np.exp(np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32))


@dataclass(frozen=True, eq=False)
class Example:
    """A stretch of sound, with no beats if it has no pulse, and no downbeats if unknown."""

    name: str
    style: str
    log_power: Floats
    """(stems, frames, bands), float16. Of two stems, the first is the drums."""
    beats_s: Floats
    downbeats_s: Floats

    @classmethod
    def load(cls, path: Path) -> "Example":
        """Read what `save` wrote. The spectrogram stays on disk."""
        with np.load(path) as labels:
            log_power = np.asarray(np.load(path.with_suffix(".npy"), mmap_mode="r"))
            style, beats_s, downbeats_s = (labels[key] for key in ("style", "beats", "downbeats"))
        return cls(path.stem, str(style), log_power, beats_s, downbeats_s)

    def save(self, folder: Path) -> None:
        """Write NAME.npy, and then NAME.npz, which marks the example as whole."""
        save_whole(folder / f"{self.name}.npy", self.log_power)
        with whole_file(folder / f"{self.name}.npz") as temporary, temporary.open("wb") as file:
            np.savez(file, style=self.style, beats=self.beats_s, downbeats=self.downbeats_s)

    @property
    def duration_s(self) -> float:
        return float(self.log_power.shape[1] / FRAME_RATE_HZ)

    @property
    def bpm(self) -> float:
        return float(60 / np.median(np.diff(self.beats_s)))

    def power(self, frames: Ints | slice = slice(None)) -> Floats:
        """The band power of each stem at some frames."""
        return _POWERS.take(self.log_power[:, frames].view(np.uint16), mode="wrap")


def stored(*stems: Audio | Floats) -> Floats:
    """The `log_power` of stems of one length, each a sound or its band power."""
    power = [band_spectrogram(stem)[:] if isinstance(stem, Audio) else stem for stem in stems]
    log_power: Floats = np.log(np.stack(power) + 1e-14).astype(np.float16)
    return log_power
