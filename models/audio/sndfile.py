"""Decode with libsndfile: tidy MP3, and the few files that it opens and FFmpeg refuses."""

import math
import os
from collections.abc import Generator, Iterator
from contextlib import contextmanager

import numpy as np
import soundfile

from ..arrays import Floats
from .mp3 import is_tidy_mp3, xing_header
from .source import Source
from .tags import Tags, tags_from

_BLOCK_SAMPLES = 2**16
_READ_AHEAD_BYTES = 2**19
# The encoder's padding, which is never read, fills two frames at most.
_PADDING_BYTES = 3000
_SIGNATURES = (b"OggS", b"fLaC", b"RIFF", b"FORM")


class UntidyError(Exception):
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
        raise UntidyError from error


def sndfile_tags(source: Source) -> Tags | None:
    """The tags of a file in a common format, or None if libsndfile can't open it."""
    if source.read_at(0, 4) not in _SIGNATURES and not is_tidy_mp3(source):
        return None
    try:
        with _opened(source) as stream:
            return tags_from([stream.copy_metadata()])
    except UntidyError:
        return None


def sndfile_blocks(source: Source) -> Generator[tuple[Floats, int], None, None]:
    """(samples, channels) blocks with their rate. A block is valid until the next is asked for."""
    with _opened(source) as stream:
        block = np.empty((_BLOCK_SAMPLES, stream.channels), np.float32)
        missing = stream.frames
        fetched = 0
        while missing > 0:
            # Reading ahead lets `source` meet a slow or failing disk before libsndfile does.
            if os.lseek(source.descriptor, 0, os.SEEK_CUR) + _READ_AHEAD_BYTES > fetched:
                source.read_at(fetched, _READ_AHEAD_BYTES)
                fetched += _READ_AHEAD_BYTES
            count = stream.buffer_read_into(block, "float32")
            if count == 0 or source.failure:
                raise UntidyError(missing / stream.samplerate)
            missing -= count
            yield block[:count], stream.samplerate
        header = xing_header(source)
        unread = ((header and header.stop_byte) or 0) - os.lseek(source.descriptor, 0, os.SEEK_CUR)
        if unread > _PADDING_BYTES:
            raise UntidyError
