"""An STFT with window switching: short windows at onsets, as in audio coders (IV-B-3).

The sound is cut into slots of `HOP` samples. A slot is covered by one long window, or by eight
short ones. Neighbouring windows cross with sine slopes, which are long only between two long
windows, so the squares of all windows sum to 1 and synthesis is exact.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ...audio.stft import Spectra
from ...core.arrays import Bools, Floats

LONG = 2048
SHORT = 256
HOP = LONG // 2


def _slope(width: int, span: int) -> Floats:
    """A rise over `width` samples in the middle of `span`."""
    position = (np.arange(span) + 0.5 - span / 2) / width + 0.5
    return np.sin(np.pi / 2 * np.clip(position, 0, 1)).astype(np.float32)


@cache
def _windows() -> tuple[Floats, Floats]:
    """The long windows, by whether the slots before and after are short, and the short one."""
    rises = _slope(HOP, HOP), _slope(SHORT // 2, HOP)
    long = np.array([[np.concatenate([rise, fall[::-1]]) for fall in rises] for rise in rises])
    rise = _slope(SHORT // 2, SHORT // 2)
    return long, np.concatenate([rise, rise[::-1]])


def _frames(samples: Floats, size: int) -> Floats:
    """Half-overlapping frames of (channels, samples), as (channels, slots, per slot, size)."""
    extended = np.pad(samples, ((0, 0), (size // 4, size // 4)))
    frames = sliding_window_view(extended, size, axis=1)[:, :: size // 2]
    return frames.reshape(len(samples), -1, LONG // size, size)


@dataclass(frozen=True, eq=False)
class SwitchedStft:
    """The transform of (channels, slots * HOP) samples. It is exact but for the outer slots."""

    short: Bools
    """Which slots take short windows."""

    def _layout(self) -> tuple[tuple[Bools, Floats], ...]:
        long_windows, short_window = _windows()
        beside = np.pad(self.short, 1).astype(np.intp)
        long = ~self.short
        return (
            (long, long_windows[beside[:-2][long], beside[2:][long], None]),
            (self.short, short_window),
        )

    def forward(self, samples: Floats) -> list[Spectra]:
        """The long and the short spectra, each (channels, frames, bins)."""
        spectra = []
        for slots, window in self._layout():
            size = window.shape[-1]
            frames = _frames(samples, size)[:, slots] * window
            spectra.append(scipy.fft.rfft(frames).reshape(len(samples), -1, size // 2 + 1))
        return spectra

    def inverse(self, spectra: list[Spectra]) -> Floats:
        """The samples of long and short spectra."""
        channels, length = len(spectra[0]), len(self.short) * HOP
        samples = np.zeros((channels, length + HOP), np.float32)
        for (slots, window), part in zip(self._layout(), spectra, strict=True):
            size = window.shape[-1]
            frames = scipy.fft.irfft(part).reshape(channels, -1, LONG // size, size) * window
            for half, pieces in enumerate(np.split(frames, 2, axis=-1)):
                start = HOP // 2 - size // 4 + half * size // 2
                by_slot = samples[:, start : start + length].reshape(channels, -1, HOP)
                by_slot[:, slots] += pieces.reshape(channels, -1, HOP)
        return samples[:, HOP // 2 : HOP // 2 + length]
