"""The short-time Fourier transform of a sound of any length, and its inverse.

Frame `n` is centred on sample `n * hop`, and the sound is silent outside its ends. Spectra are
(frames, channels, bins), unscaled. The inverse is the least-squares one (Griffin and Lim 1984).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.arrays import Chunk, Floats, Rows, chunks, collect, padded
from ..core.errors import UsageError
from .signal import Audio

Spectra = NDArray[np.complexfloating[Any, Any]]

_CHUNK_FRAMES = 256
_WINDOWS: dict[str, Callable[[int], Floats]] = {
    "hann": np.hanning,
    "sine": lambda size: np.sqrt(np.hanning(size)),
    "hamming": np.hamming,
    "blackman": np.blackman,
}


def power_of(spectra: Spectra) -> Floats:
    """The squared magnitude of each bin."""
    power: Floats = spectra.real**2 + spectra.imag**2
    return power


@dataclass(frozen=True)
class Stft:
    """A transform with a periodic window of `size` samples, every `hop` samples."""

    size: int = 2048
    hop: int = 512
    window: Literal["hann", "sine", "hamming", "blackman"] = "hann"

    def __post_init__(self) -> None:
        if not 1 <= self.hop <= self.size // 2:
            raise UsageError(f"the hop is {self.hop}; give 1 to half the window of {self.size}")

    @property
    def bins(self) -> int:
        return self.size // 2 + 1

    def frames(self, samples: int) -> int:
        """The number of frames of a sound. The last is centred at or past its last sample."""
        return -(-(samples - 1) // self.hop) + 1 if samples else 0

    def frequencies_hz(self, rate_hz: int) -> Floats:
        return np.fft.rfftfreq(self.size, 1 / rate_hz)

    @cached_property
    def analysis_window(self) -> Floats:
        return _WINDOWS[self.window](self.size + 1)[:-1].astype(np.float32)

    def forward(self, samples: Rows, start: int = 0, stop: int | None = None) -> Spectra:
        """Frames `start` to `stop` of (samples, channels). The default is all of them."""
        stop = self.frames(len(samples)) if stop is None else stop
        if stop <= start:
            return np.empty((0, samples.shape[1], self.bins), np.complex64)
        first = start * self.hop - self.size // 2
        span = padded(samples, first, first + (stop - start - 1) * self.hop + self.size)
        by_channel = np.ascontiguousarray(span.T, np.float32)
        frames = sliding_window_view(by_channel, self.size, axis=1)[:, :: self.hop]
        windowed = np.multiply(frames.swapaxes(0, 1), self.analysis_window, order="C")
        spectra: Spectra = scipy.fft.rfft(windowed)
        return spectra

    def spectra(
        self, samples: Rows, *, chunk_frames: int = _CHUNK_FRAMES, margin: int = 0
    ) -> Iterator[tuple[Chunk, Spectra]]:
        """Consecutive chunks of frames, each with the spectra of `chunk.read`."""
        for chunk in chunks(self.frames(len(samples)), chunk_frames, margin=margin):
            yield chunk, self.forward(samples, chunk.read_start, chunk.read_stop)

    def magnitudes(self, samples: Rows) -> Rows:
        """The magnitude of the channels' mean, as (frames, bins)."""
        blocks = (np.abs(spectra.mean(axis=1)) for _, spectra in self.spectra(samples))
        return collect(blocks, self.bins)

    def synthesize(self, blocks: Iterable[Spectra], samples: int) -> Iterator[Floats]:
        """Turn consecutive blocks of all the frames into (samples, channels) blocks."""
        squares = self.analysis_window**2
        position = -(self.size // 2)
        remaining = self.frames(samples)
        sound_tail = weight_tail = np.zeros((1, 0), np.float32)
        for spectra in blocks:
            frames = scipy.fft.irfft(spectra, self.size)
            frames *= self.analysis_window
            sound = self._overlap_add(frames, sound_tail)
            weight = self._overlap_add(
                np.broadcast_to(squares, (len(frames), 1, self.size)), weight_tail
            )
            remaining -= len(frames)
            ready = len(frames) * self.hop if remaining > 0 else sound.shape[1]
            inside = slice(min(max(-position, 0), ready), max(min(samples - position, ready), 0))
            yield (sound[:, inside] / weight[:, inside]).T
            sound_tail, weight_tail = sound[:, ready:], weight[:, ready:]
            position += ready

    def inverse(self, spectra: Spectra, samples: int) -> Floats:
        """The (samples, channels) sound of all its frames."""
        return np.concatenate(list(self.synthesize([spectra], samples)))

    def filter(
        self,
        audio: Audio,
        change: Callable[[Spectra, Chunk], Spectra],
        *,
        chunk_frames: int = _CHUNK_FRAMES,
        margin: int = 0,
    ) -> Audio:
        """The sound after `change`, which gets and returns the spectra of each `chunk.read`."""
        pieces = self.spectra(audio.samples, chunk_frames=chunk_frames, margin=margin)
        changed = (change(spectra, chunk)[chunk.keep] for chunk, spectra in pieces)
        return Audio(collect(self.synthesize(changed, len(audio)), audio.channels), audio.rate_hz)

    def _overlap_add(self, frames: Floats, tail: Floats) -> Floats:
        """Sum (frames, channels, size) and the last block's tail into (channels, samples)."""
        count, channels, _ = frames.shape
        overlaps = -(-self.size // self.hop)
        hops = np.zeros((channels, count + overlaps - 1, self.hop), np.float32)
        for shift in range(overlaps):
            part = frames[:, :, shift * self.hop : (shift + 1) * self.hop].swapaxes(0, 1)
            hops[:, shift : shift + count, : part.shape[2]] += part
        sound = hops.reshape(channels, -1)
        sound[:, : tail.shape[1]] += tail
        return sound
