"""Read an audio or video file of any format, rate, channel count and length.

A fault in a file's contents is a `BadFileError`. A fault that may pass, such as a read error or
a full temporary disk, is an `OSError`. docs/files.md says what becomes of malformed files.
"""

from pathlib import Path

from ..formats import AUDIO_SUFFIXES
from ..tags import Tags
from .request import Decoded, Request, gather
from .source import opened

__all__ = ["AUDIO_SUFFIXES", "Decoded", "decode", "read_tags"]


def decode(
    path: str | Path,
    *,
    mono: bool = False,
    start_s: float = 0.0,
    end_s: float | None = None,
    name: str | None = None,
) -> Decoded:
    """The sound of a local file from `start_s` to `end_s`, with its tags.

    `mono` gives one channel at 44.1 kHz, which is what the analysis needs. `name` is what errors
    call the file. A long sound is held in a temporary file, not in memory.
    """
    # A process that leaves the decoding to a child needs only the types, and not FFmpeg.
    from .passes import decode_into

    samples, answer = decode_into(gather, Request.of(path, name, mono, start_s, end_s))
    return answer.with_samples(samples)


def read_tags(path: str | Path, *, name: str | None = None) -> Tags:
    """The tags of a local file, without decoding its sound."""
    from .ffmpeg import checked_tags

    with opened(path, name or str(path)) as source:
        return checked_tags(source)
