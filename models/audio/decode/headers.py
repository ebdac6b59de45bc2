"""What FFmpeg doesn't tell about a file: protection, a missing end, and chained Ogg streams."""

import re
from collections.abc import Iterator
from itertools import pairwise
from uuid import UUID

from .source import Source

_HEAD_BYTES = 2**16
_ASF_HEADER = UUID("75b22630-668e-11cf-a6d9-00aa0062ce6c").bytes_le
_ASF_FILE_PROPERTIES = UUID("8cabdca1-a947-11cf-8ee4-00c00c205365").bytes_le
_ASF_ENCRYPTION = (
    UUID("2211b3fb-bd23-11d2-b4b7-00a0c955fc6e").bytes_le,
    UUID("298ae614-2622-4c17-b935-dae07ee9289c").bytes_le,
)
_MP4_PROTECTED_ENTRY = re.compile(rb"stsd\0{7}.{5}(drms|enca|aavd)", re.DOTALL)
_MOST_BOXES = 64
_LARGEST_HEADER_BYTES = 2**24
_BEHIND_ID3 = {
    "flac": rb"fLaC",
    "aac": rb"\xff[\xf0\xf1\xf8\xf9]",
    "mp3": rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
}
# A page that starts a stream: version 0, the "first page" flag and position 0.
_OGG_FIRST_PAGE = b"OggS\0\2" + bytes(8)
_OGG_LAST_PAGE_FLAG = 4
_OGG_LARGEST_PAGE_BYTES = 65_307
_SCAN_BYTES = 2**20
# Writers that stream leave a size near the largest that fits.
_UNKNOWN_SIZE = 0x7F00_0000


def syncsafe(data: bytes) -> int:
    """A number of seven bits to a byte, as ID3v2 writes sizes."""
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(data)))


def id3_tag_bytes(head: bytes) -> int:
    """The length of the ID3v2 tag that starts with these bytes, or 0."""
    if len(head) < 10 or not head.startswith(b"ID3"):
        return 0
    return 10 + syncsafe(head[6:10]) + (10 if head[5] & 0x10 else 0)


def id3_bytes(source: Source, start: int = 0) -> int:
    """The length of the ID3v2 tags at `start`."""
    position = start
    while size := id3_tag_bytes(source.read_at(position, 10)):
        position += size
    return position - start


def format_behind_id3(source: Source, start: int) -> str | None:
    """FFmpeg's name for what follows an ID3v2 tag. Its own probe gives up in large cover art."""
    if not (skipped := id3_bytes(source, start)):
        return None
    head = source.read_at(start + skipped, 4)
    return next((name for name, mark in _BEHIND_ID3.items() if re.match(mark, head)), None)


def flac_blocks(source: Source) -> Iterator[tuple[int, range]]:
    """The type and the bytes of each metadata block, if this is a FLAC file."""
    position = id3_bytes(source) + 4
    last = source.read_at(position - 4, 4) != b"fLaC"
    while not last and len(head := source.read_at(position, 4)) == 4:
        body = range(position + 4, position + 4 + int.from_bytes(head[1:]))
        yield head[0] & 0x7F, body
        position, last = body.stop, head[0] >= 0x80


def iff_chunks(source: Source) -> Iterator[tuple[bytes, range]]:
    """The name and the stated bytes of each chunk, if this is a WAV, RF64, AIFF or DSDIFF file."""
    head = source.read_at(0, 36)
    if head[:4] not in (b"RIFF", b"RF64", b"FORM", b"FRM8"):
        return
    width = 8 if head.startswith(b"FRM8") else 4
    position = 8 + width
    for _ in range(_MOST_BOXES):
        if len(chunk := source.read_at(position, 4 + width)) < 4 + width:
            return
        size = int.from_bytes(chunk[4:], "little" if head.startswith(b"R") else "big")
        if head.startswith(b"RF64") and chunk.startswith(b"data"):
            size = int.from_bytes(head[28:], "little")
        body = range(position + len(chunk), position + len(chunk) + min(size, 2**62))
        yield chunk[:4], body
        # Some writers leave out the zero that pads a chunk to an even size.
        position = body.stop + (size % 2 and not source.read_at(body.stop, 1).isalpha())


def mp4_boxes(source: Source, inside: range | None = None) -> dict[bytes, range]:
    """The first box of each name, with its header: those of the file, or those `inside` a box."""
    boxes: dict[bytes, range] = {}
    position = inside.start + 8 if inside else 0
    for _ in range(_MOST_BOXES):
        header = source.read_at(position, 16)
        if len(header) < 8 or (inside and position not in inside):
            break
        size = int.from_bytes(header[:4])
        size = int.from_bytes(header[8:]) if size == 1 else size or source.size - position
        if size < 8:
            break
        boxes.setdefault(header[4:8], range(position, position + min(size, 2**62)))
        position += size
    return boxes


def refuse_unusable(source: Source) -> None:
    """Raise for a file that is protected, or that has lost the index to its sound."""
    head = source.read_at(0, 24)
    protected = False
    if head.startswith(_ASF_HEADER):
        header = source.read_at(0, min(int.from_bytes(head[16:], "little"), _LARGEST_HEADER_BYTES))
        protected = any(guid in header for guid in _ASF_ENCRYPTION)
    elif head[4:8] == b"ftyp":
        boxes = mp4_boxes(source)
        if index := boxes.get(b"moov"):
            header = source.read_at(index.start, min(len(index), _LARGEST_HEADER_BYTES))
            protected = bool(_MP4_PROTECTED_ENTRY.search(header))
        elif b"mdat" in boxes and boxes[b"mdat"].stop >= source.size:
            raise source.bad("the file is cut short, and its MP4 index is lost; copy it again")
    if protected:
        raise source.bad("the file is DRM-protected; export it without protection and run again")


def _ogg_page_bytes(page: bytes) -> int:
    segments = page[26] if len(page) > 26 else 0
    return 27 + segments + sum(page[27 : 27 + segments])


def lacks_its_end(source: Source) -> bool:
    """Whether a WAV, WMA or Ogg file stops before the end that its structure promises."""
    head = source.read_at(0, _HEAD_BYTES)
    if head.startswith(b"RIFF"):
        for name, body in iff_chunks(source):
            if name == b"data":
                return len(body) < _UNKNOWN_SIZE and body.stop > source.size + 1
    if head.startswith(_ASF_HEADER) and (at := head.find(_ASF_FILE_PROPERTIES)) >= 0:
        return int.from_bytes(head[at + 40 : at + 48], "little") > source.size
    if head.startswith(b"OggS"):
        start = max(source.size - _OGG_LARGEST_PAGE_BYTES, 0)
        tail = source.read_at(start, _OGG_LARGEST_PAGE_BYTES)
        if (at := tail.rfind(b"OggS\0")) >= 0:
            page = tail[at:]
            return len(page) < _ogg_page_bytes(page) or not page[5] & _OGG_LAST_PAGE_FLAG
    return False


def chain_links(source: Source) -> list[range]:
    """The byte ranges of the streams that follow each other in an Ogg file; else the whole file.

    FFmpeg gives up at a link whose codec, rate or channels differ, so each is opened by itself.
    """
    starts = [0]
    if source.read_at(0, 4) == b"OggS":
        previous_end = 0
        for offset in range(0, source.size, _SCAN_BYTES):
            data = source.read_at(offset, _SCAN_BYTES + len(_OGG_FIRST_PAGE) - 1)
            for match in re.finditer(_OGG_FIRST_PAGE, data):
                position = offset + match.start()
                # First pages side by side are streams that play together, such as a video's.
                if position != previous_end:
                    starts.append(position)
                previous_end = position + _ogg_page_bytes(source.read_at(position, 27 + 255))
    return [range(start, stop) for start, stop in pairwise([*starts, source.size])]
