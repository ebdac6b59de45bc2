"""Decode with libsndfile, which is quicker than FFmpeg for WAV, AIFF, FLAC and MP3.

It believes headers, and stops or skips at any fault. So it gets only well-formed files, and
its result counts only at the stated length. It also opens a few files that FFmpeg refuses.
"""

import math
import os
from collections.abc import Generator, Iterator
from contextlib import contextmanager

import numpy as np
import soundfile

from ...core.arrays import Floats
from .headers import lacks_its_end
from .mp3 import end_of_plain_mp3, xing_header
from .source import Source

_BLOCK_SAMPLES = 2**16
_READ_AHEAD_BYTES = 2**19
# The encoder's padding, which is never read, fills two frames at most.
_PADDING_BYTES = 3000
_INTEGER_PCM = ("pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be", "pcm_s32le", "pcm_s32be")
_SIGNATURES = (b"OggS", b"fLaC", b"RIFF", b"FORM")


class MalformedError(Exception):
    """libsndfile did not find the length that the file states."""

    def __init__(self, missing_s: float = math.inf) -> None:
        super().__init__(missing_s)
        self.missing_s = missing_s


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which makes mpg123 decode frames twice.
        return False


@contextmanager
def _opened(source: Source) -> Iterator[_Stream]:
    os.lseek(source.descriptor, 0, os.SEEK_SET)
    try:
        # libsndfile closes the descriptor when it fails to open it, whatever it is told.
        with _Stream(os.dup(source.descriptor)) as stream:
            yield stream
    except soundfile.SoundFileError as error:
        raise MalformedError from error


def looks_well_formed(source: Source, codec: str | None) -> bool:
    """Whether to try libsndfile first, on a file in which FFmpeg found `codec`."""
    head = source.read_at(0, 8)
    if head[:4] in (b"RIFF", b"FORM"):
        stated_bytes = 8 + int.from_bytes(head[4:], "little" if head[:4] == b"RIFF" else "big")
        return codec in _INTEGER_PCM and stated_bytes == source.size and not lacks_its_end(source)
    return (head[:4], codec) == (b"fLaC", "flac") or bool(end_of_plain_mp3(source))


def sndfile_metadata(source: Source) -> dict[str, str] | None:
    """The tags of a file in a common format, or None if libsndfile can't open it."""
    if source.read_at(0, 4) not in _SIGNATURES and not end_of_plain_mp3(source):
        return None
    try:
        with _opened(source) as stream:
            return dict(stream.copy_metadata())
    except MalformedError:
        return None


def sndfile_blocks(source: Source) -> Generator[tuple[Floats, int], None, None]:
    """(samples, channels) blocks with their rate. A block is valid until the next is asked for."""
    with _opened(source) as stream:
        block = np.empty((_BLOCK_SAMPLES, stream.channels), np.float32)
        missing = stream.frames
        if missing <= 0:
            raise MalformedError(0)
        fetched = 0
        while missing > 0:
            # Reading ahead lets `source` meet a slow or failing disk before libsndfile does.
            while os.lseek(source.descriptor, 0, os.SEEK_CUR) + _READ_AHEAD_BYTES > fetched:
                source.read_at(fetched, _READ_AHEAD_BYTES)
                fetched += _READ_AHEAD_BYTES
            count = stream.buffer_read_into(block, "float32")
            if count == 0 or source.failure:
                raise MalformedError(missing / stream.samplerate)
            missing -= count
            yield block[:count], stream.samplerate
        if _end_of_frames(source) - os.lseek(source.descriptor, 0, os.SEEK_CUR) > _PADDING_BYTES:
            raise MalformedError(0)


def _end_of_frames(source: Source) -> int:
    """How far a decoder must have read if the stated number of samples was all there is."""
    if header := xing_header(source):
        return header.stop_byte or 0
    return source.size if source.read_at(0, 4) == b"fLaC" else 0
