"""A digest of a file's coded audio, which a move or a change of tags leaves as it is."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from ..audio.decode.headers import chain_links
from ..audio.decode.mp3 import end_of_plain_mp3
from ..audio.decode.source import Source, opened
from ..audio.decode.tag_formats.spans import without_leading_tags, without_tags
from ..audio.tags import Tags
from ..core.errors import BadFileError

_READ_BYTES = 2**20


class Identity(NamedTuple):
    """What a file is, as far as can be told without decoding it."""

    fingerprint: str | None
    tags: Tags


def identify(path: Path, name: str) -> Identity:
    """Read the tags and digest the audio packets. A job calls it in the decoder's process.

    A file whose packets can't all be read has no fingerprint, since others may start like it.
    """
    # Only the decoder's process needs FFmpeg.
    from ..audio.decode.ffmpeg import checked_tags

    with opened(path, name) as source:
        tags = checked_tags(source)
        # Stored fingerprints include a trailing tag wherever FFmpeg takes it for a packet.
        digest = _digest(without_leading_tags(source)) or _digest(without_tags(source))
    return Identity(digest, tags)


def _digest(source: Source) -> str | None:
    import av

    from ..audio.decode.ffmpeg import opened_sound

    digest = hashlib.sha256()
    try:
        for link in chain_links(source):
            with opened_sound(source, link) as (container, track):
                codec = track.codec_context
                form = codec.codec.canonical_name, codec.sample_rate, codec.channels
                start_ms = round(1000 * (track.start_time or 0) * (track.time_base or 0))
                digest.update(repr((*form, start_ms)).encode())
                packets = container.demux(track)
                if stop_byte := end_of_plain_mp3(source):
                    # Its packets follow each other, so large reads give the same digest.
                    for at in range(next(packets).pos or 0, stop_byte, _READ_BYTES):
                        digest.update(source.read_at(at, min(_READ_BYTES, stop_byte - at)))
                else:
                    for packet in packets:
                        digest.update(packet)
    except (av.FFmpegError, BadFileError, IndexError):
        return None
    return digest.hexdigest()[:32]
