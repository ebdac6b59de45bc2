"""Write 32-bit float WAV to an open file, block by block.

Floats keep stems exact at any level. The header is made here so that the same sound always gives
the same bytes, and a full disk is an `OSError`; libsndfile's writer gives neither.
"""

import struct
from typing import IO

import numpy as np

from ..core.arrays import Floats
from .signal import Audio

_LARGEST_SIZE = 2**32 - 1
_FLOAT, _EXTENSIBLE = 3, 0xFFFE
_FLOAT_GUID = bytes.fromhex("0300000000001000800000aa00389b71")
# The usual speakers for each number of channels.
_SPEAKERS = {3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}


def _chunk(name: bytes, size: int, body: bytes = b"") -> bytes:
    return name + struct.pack("<I", size) + body


def wav_header(samples: int, channels: int, rate_hz: int) -> bytes:
    """All that comes before the samples. Past WAV's 4 GB, the file is RF64 (EBU Tech 3306)."""
    frame = 4 * channels
    layout = struct.pack("<HIIHH", channels, rate_hz, rate_hz * frame, frame, 32)
    if channels <= 2:
        form = struct.pack("<H", _FLOAT) + layout + bytes(2)
    else:
        extension = struct.pack("<HHI", 22, 32, _SPEAKERS.get(channels, 0)) + _FLOAT_GUID
        form = struct.pack("<H", _EXTENSIBLE) + layout + extension
    chunks = _chunk(b"fmt ", len(form), form)
    chunks += _chunk(b"fact", 4, struct.pack("<I", min(samples, _LARGEST_SIZE)))
    data_size = samples * frame
    size = len(chunks) + 12 + data_size
    if size < _LARGEST_SIZE:
        return _chunk(b"RIFF", size, b"WAVE") + chunks + _chunk(b"data", data_size)
    sizes = _chunk(b"ds64", 28, struct.pack("<QQQI", size + 36, data_size, samples, 0))
    return _chunk(b"RF64", _LARGEST_SIZE, b"WAVE") + sizes + chunks + _chunk(b"data", _LARGEST_SIZE)


def write_samples(file: IO[bytes], block: Floats) -> None:
    """Append (samples, channels) to a file that starts with a `wav_header`."""
    file.write(np.ascontiguousarray(block, "<f4").reshape(-1).data)


def write_wav(file: IO[bytes], audio: Audio) -> None:
    """Write a whole sound. The file need not be seekable."""
    file.write(wav_header(len(audio), audio.channels, audio.rate_hz))
    for block in audio.blocks():
        write_samples(file, block)
