"""Sound of any length, with its rate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Rows, chunks, collect
from ..core.errors import UsageError
from .downmix import ChannelSurvey, Downmix
from .formats import MAX_CHANNELS

ANALYSIS_RATE_HZ = 44_100
BLOCK_SAMPLES = 2**18


@dataclass(frozen=True, eq=False)
class Audio:
    """Finite float32 samples, (samples, channels), full scale 1. Long ones are held on disk."""

    samples: Rows
    rate_hz: int

    @classmethod
    def from_array(cls, samples: ArrayLike, rate_hz: float) -> "Audio":
        """Check a caller's (samples,) or (samples, channels) array. Integers are read as PCM."""
        array = np.asarray(samples)
        if array.ndim == 1:
            array = array[:, None]
        if array.ndim != 2 or not 1 <= array.shape[1] <= MAX_CHANNELS:
            raise UsageError(
                f"samples have shape {array.shape}; pass (samples,) or (samples, channels) with "
                f"at most {MAX_CHANNELS} channels, and transpose a (channels, samples) array"
            )
        if not (rate_hz > 0 and float(rate_hz).is_integer()):
            raise UsageError(f"the rate is {rate_hz} Hz; pass a positive whole number")
        if array.dtype.kind in "iu":
            half = 2.0 ** (8 * array.itemsize - 1)
            array = array / half - (array.dtype.kind == "u")
        if array.dtype.kind != "f" or not np.isfinite(array).all():
            raise UsageError("samples must be finite real numbers; numpy.nan_to_num mends NaN")
        return cls(array.astype(np.float32, copy=False), int(rate_hz))

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def channels(self) -> int:
        return int(self.samples.shape[1])

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz

    def blocks(self, size: int = BLOCK_SAMPLES) -> Iterator[Floats]:
        """Consecutive (samples, channels) blocks."""
        return (self.samples[chunk.read] for chunk in chunks(len(self), size))

    def between(self, start_s: float, end_s: float | None = None) -> "Audio":
        """The sound from one time to another, or to its end."""
        start = min(round(start_s * self.rate_hz), len(self))
        stop = len(self) if end_s is None else min(round(end_s * self.rate_hz), len(self))
        spans = chunks(stop - start, BLOCK_SAMPLES)
        blocks = (self.samples[start + span.start : start + span.stop] for span in spans)
        return Audio(collect(blocks, self.channels), self.rate_hz)

    def mono(self) -> "Audio":
        """The mean of the channels, with an inverted one turned back and no offset from zero."""
        survey = ChannelSurvey(self.channels)
        for block in self.blocks():
            survey.add(block)
        downmix = survey.downmix()
        if self.channels == 1 and downmix == Downmix():
            return self
        return Audio(collect(map(downmix, self.blocks()), 1), self.rate_hz)

    def resampled(self, rate_hz: int = ANALYSIS_RATE_HZ) -> "Audio":
        """The sound at another rate, with no delay."""
        if rate_hz == self.rate_hz:
            return self
        blocks = resample_blocks(self.blocks(), self.rate_hz, rate_hz, self.channels)
        return Audio(collect(blocks, self.channels), rate_hz)


def resample_blocks(
    blocks: Iterable[Floats], from_hz: int, to_hz: int, channels: int
) -> Iterator[Floats]:
    """Resample a stream of (samples, channels) blocks, with no seams and no delay."""
    stream = soxr.ResampleStream(from_hz, to_hz, channels, dtype="float32")
    for block in blocks:
        yield stream.resample_chunk(np.ascontiguousarray(block, np.float32))
    yield stream.resample_chunk(np.empty((0, channels), np.float32), last=True)
