"""Run a filter over sound of any length, rate and level, a block at a time."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..audio.signal import ANALYSIS_RATE_HZ, Audio, resample_blocks
from ..core.arrays import Floats, chunks, collect, padded

BlockFilter = Callable[[Floats, int], Floats]
"""Takes (channels, samples) at 44.1 kHz and the position of their first; returns that shape."""

_BLOCK_VALUES = 2**21


def peak_of(audio: Audio) -> float:
    """The largest magnitude of any sample."""
    return max((float(np.abs(block).max()) for block in audio.blocks()), default=0.0)


def restore(blocks: Iterable[Floats], like: Audio) -> Audio:
    """Join (samples, channels) blocks at 44.1 kHz into sound with the rate and length of `like`."""
    if like.rate_hz != ANALYSIS_RATE_HZ:
        # Resampling rounds the length, so a little silence makes sure that it is long enough.
        spare = np.zeros((2 + 2 * ANALYSIS_RATE_HZ // like.rate_hz, like.channels), np.float32)
        blocks = resample_blocks(
            itertools.chain(blocks, [spare]), ANALYSIS_RATE_HZ, like.rate_hz, like.channels
        )

    def trimmed() -> Iterator[Floats]:
        left = len(like)
        for block in blocks:
            yield block[:left]
            left = max(left - len(block), 0)

    return Audio(collect(trimmed(), like.channels), like.rate_hz)


def filter_blocks(audio: Audio, process: BlockFilter, *, margin: int, grid: int) -> Audio:
    """Filter `audio` as if in one piece, if `process` looks no further than `margin` samples.

    Each block has `margin` more samples on both sides, starts that far before a multiple of
    `grid`, and has a multiple of `margin` as its length. `grid` is a multiple of `margin`.
    The sound is scaled to a peak of 1 meanwhile, so that its powers stay in float32's range.
    """
    source = audio.resampled()
    peak = peak_of(source)
    size = max(_BLOCK_VALUES // max(audio.channels, 2) // grid, 1) * grid

    def filtered() -> Iterator[Floats]:
        for chunk in chunks(len(source), size):
            start, stop = chunk.start - margin, chunk.stop + -chunk.stop % margin + margin
            block = np.ascontiguousarray(padded(source.samples, start, stop).T)
            if block.any():
                block = process(block / peak, start) * peak
            yield block[:, margin : margin + chunk.stop - chunk.start].T

    return restore(filtered(), audio)
