"""How much later Rekordbox plays an MP3 or AAC file than a gapless decoder, such as ours, does.

Rekordbox plays the encoder's delay as sound, and also an MP3's header frame if that has a LAME tag
whose checksum is right. The rule follows the offsets that Mixxx's Rekordbox importer applies.
"""

from pathlib import Path

import av

from ..audio.decode.ffmpeg import opened_sound
from ..audio.decode.headers import id3_bytes
from ..audio.decode.source import opened

# From the start of the Xing header: the encoder's name, and the tag's checksum.
_ENCODER_AT, _CHECKSUM_AT = 120, 154


def rekordbox_delay_s(path: Path, name: str) -> float:
    """Read a file's headers. Call it in the decoder's process."""
    with opened(path, name) as source, opened_sound(source, range(source.size)) as (file, track):
        codec = track.codec_context.codec.canonical_name
        if codec not in ("mp3", "aac"):
            return 0.0
        try:
            first = next(file.demux(track))
        except av.FFmpegError as error:
            raise source.bad("the first frame can't be read") from error
        ticks = (track.start_time or 0) - (first.pts or 0)
        if codec == "mp3" and _has_lame_tag(source.read_at(id3_bytes(source), 192)):
            ticks += first.duration or 0
        return float(ticks * (track.time_base or 0))


def _has_lame_tag(frame: bytes) -> bool:
    at = max(frame.find(b"Xing", 0, 40), frame.find(b"Info", 0, 40))
    if at < 0 or frame[at + _ENCODER_AT :].startswith((b"Lavc", b"\0")):
        return False
    stop = at + _CHECKSUM_AT
    return _crc16(frame[:stop]) == int.from_bytes(frame[stop : stop + 2])


def _crc16(data: bytes) -> int:
    """CRC-16/ARC."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc
