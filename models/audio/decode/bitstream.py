"""Decode DTS or AC-3 that is stored as if it were 16-bit stereo, as on a DTS CD.

Ripped to FLAC or another lossless format, such a disc would otherwise be analysed as loud noise.
"""

import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from typing import Any, cast

import av
import numpy as np

from ...core.arrays import Floats
from .blocks import track_blocks
from .faults import Faults
from .source import Source

# The words that start each frame, by FFmpeg's name for the format. DTS may use 14 bits of each.
_SYNC_WORDS = {
    "dts": re.compile(rb"\xff\x1f\x00\xe8[\xf0-\xff]\x07|\xfe\x7f\x01\x80|\x7f\xfe\x80\x01"),
    "spdif": re.compile(rb"\x72\xf8\x1f\x4e"),
}
_SEARCHED_SAMPLES = 2**15
_SAMPLED = 256
_SEARCHED_BLOCKS = 2
_FEWEST_FRAMES = 4

_Piece = tuple[Floats, int]


def _words(block: Floats) -> bytes:
    return np.rint(np.clip(block * 32768, -32768, 32767)).astype("<i2").tobytes()


def _coded_as(block: Floats) -> str | None:
    """The format whose frames start at even steps in these samples."""
    searched = block[-_SEARCHED_SAMPLES:]
    # What a lossy codec has been through can't be a bitstream any more.
    if np.modf(searched[-_SAMPLED:] * 32768)[0].any():
        return None
    data = _words(searched)
    for name, sync in _SYNC_WORDS.items():
        steps = np.diff([match.start() for match in sync.finditer(data)])
        if len(steps) >= _FEWEST_FRAMES and steps.min() >= 512 and np.ptp(steps) == 0:
            return name
    return None


class _WordStream:
    """Blocks of samples as a file of their words."""

    def __init__(self, pieces: Iterable[_Piece]) -> None:
        self._chunks = (_words(block) for block, _ in pieces)
        self._left = b""

    def read(self, count: int) -> bytes:
        self._left = self._left or next(filter(None, self._chunks), b"")
        data, self._left = self._left[:count], self._left[count:]
        return data


def decoded_bitstream(
    source: Source, pieces: Generator[_Piece, None, None], faults: Faults
) -> Generator[_Piece, None, None]:
    """The same blocks, or the sound that they code if their start shows a bitstream."""
    with closing(pieces):
        searched = 0
        for piece in pieces:
            if searched < _SEARCHED_BLOCKS and piece[0].shape[1] == 2 and piece[0].any():
                searched += 1
                if name := _coded_as(piece[0]):
                    yield from _decoded(source, name, chain([piece], pieces), faults)
                    return
            yield piece


def _decoded(
    source: Source, name: str, pieces: Iterable[_Piece], faults: Faults
) -> Iterator[_Piece]:
    try:
        container = av.open(cast(Any, _WordStream(pieces)), "r", name)
    except av.FFmpegError as error:
        raise source.bad("the samples are a surround bitstream that can't be decoded") from error
    with container:
        for track in container.streams.audio[:1]:
            yield from track_blocks(source, container, track, faults)
