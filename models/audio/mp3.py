"""The quick way through a tidy MP3: libsndfile's mpg123 is a third faster than FFmpeg.

It believes the length in the header, and stops or skips in silence at any fault. So it is used
only where the header agrees with the file's size, and its result only if it has that length.
"""

import os
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
import soundfile

from ..arrays import Floats
from .source import Source

_BLOCK_SAMPLES = 2**15
_READ_AHEAD_BYTES = 2**19
_ENCODERS_THAT_STATE_DELAY = (b"LAME", b"Lavf", b"Lavc")
_ALL_XING_FIELDS = 0xF


class UntidyError(Exception):
    """The file needs FFmpeg after all."""


@dataclass(frozen=True)
class XingHeader:
    """What the first frame of an MP3 says about the rest."""

    stop_byte: int | None
    states_delay: bool


def xing_header(source: Source) -> XingHeader | None:
    """The header of an MP3 that states its number of frames."""
    start = 0
    while (head := source.read_at(start, 192)).startswith(b"ID3") and len(head) >= 10:
        size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[9:5:-1]))
        start += 10 + size + (10 if head[5] & 0x10 else 0)
    if len(head) < 192 or head[0] != 0xFF or head[1] & 0xE6 != 0xE2:
        return None
    mpeg1, mono = head[1] & 0x18 == 0x18, head[3] >> 6 == 3
    xing = head[4 + ((17, 9), (32, 17))[mpeg1][mono] :]
    if xing[:4] not in (b"Xing", b"Info") or not xing[7] & 1:
        return None
    if xing[7] != _ALL_XING_FIELDS:
        return XingHeader(None, states_delay=False)
    stop_byte = start + int.from_bytes(xing[12:16])
    return XingHeader(stop_byte, xing[120:124] in _ENCODERS_THAT_STATE_DELAY)


def is_tidy_mp3(source: Source) -> bool:
    """Whether the frames end where the header says, with at most tags after them."""
    header = xing_header(source)
    if not header or not header.states_delay or not header.stop_byte:
        return False
    rest = source.size - header.stop_byte
    after = source.read_at(header.stop_byte, 32)
    if after.startswith(b"APETAGEX"):
        rest -= 32 + int.from_bytes(after[12:16], "little")
    return rest == 0 or (rest == 128 and source.read_at(source.size - 128, 3) == b"TAG")


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which makes mpg123 decode frames twice.
        return False


def tidy_mp3_blocks(source: Source) -> Generator[tuple[Floats, int], None, None]:
    """(samples, channels) blocks with their rate. A block is valid until the next is asked for."""
    os.lseek(source.descriptor, 0, os.SEEK_SET)
    try:
        # libsndfile closes the descriptor when it fails to open it, whatever it is told.
        with _Stream(os.dup(source.descriptor)) as stream:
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
                    raise UntidyError
                missing -= count
                yield block[:count], stream.samplerate
    except soundfile.SoundFileError as error:
        raise UntidyError from error
