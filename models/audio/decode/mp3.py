"""What an MP3's first frame states about the rest, and whether that holds."""

from dataclasses import dataclass

from .headers import id3_bytes
from .source import Source

_ENCODERS_THAT_STATE_DELAY = (b"LAME", b"Lavf", b"Lavc")
_ALL_XING_FIELDS = 0xF


@dataclass(frozen=True)
class XingHeader:
    """What the first frame of an MP3 says about the rest."""

    stop_byte: int | None
    states_delay: bool


def xing_header(source: Source) -> XingHeader | None:
    """The header of an MP3 that states its number of frames."""
    start = id3_bytes(source)
    head = source.read_at(start, 192)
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


def end_of_plain_mp3(source: Source) -> int | None:
    """Where the frames end, if that is where the header says, with at most tags after them."""
    header = xing_header(source)
    if not header or not header.states_delay or not header.stop_byte:
        return None
    rest = source.size - header.stop_byte
    after = source.read_at(header.stop_byte, 32)
    if after.startswith(b"APETAGEX"):
        rest -= 32 + int.from_bytes(after[12:16], "little")
    plain = rest == 0 or (rest == 128 and source.read_at(source.size - 128, 3) == b"TAG")
    return header.stop_byte if plain else None
