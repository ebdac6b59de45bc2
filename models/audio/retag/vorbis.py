"""Edit Vorbis comments, in a FLAC file (RFC 9639) or an Ogg file (RFC 3533)."""

import base64
import re
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..decode.headers import flac_blocks
from ..decode.source import Source
from .editor import Editor, Picture, Piece, TagItem, UnwritableFormatError
from .names import field_of

_COMMENT_BLOCK, _PICTURE_BLOCK = 4, 6
_LARGEST_BLOCK_BYTES = 2**24 - 1
_PICTURE_FIELD = "metadata_block_picture"
_TOTALS = {"tracknumber": "TRACKTOTAL", "discnumber": "DISCTOTAL"}

# The mark and version, flags, granule position, serial number, page number, CRC, segments.
_PAGE_HEAD = struct.Struct("<5sBqII4sB")
_PAGE_MARK = b"OggS\0"
_CONTINUED, _FIRST = 1, 2
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _sized(data: bytes) -> bytes:
    return len(data).to_bytes(4, "little") + data


def _picture_block(picture: Picture) -> bytes:
    """Its width, height and colours are given as 0, which stands for unknown."""
    texts = (picture.mime_type.encode(), picture.description.encode())
    head = picture.kind.to_bytes(4) + b"".join(len(text).to_bytes(4) + text for text in texts)
    return head + bytes(16) + len(picture.data).to_bytes(4) + picture.data


class _CommentEditor(Editor):
    family = "Vorbis"

    def __init__(self, source: Source, block: bytes) -> None:
        super().__init__(source)
        at = 4 + int.from_bytes(block[:4], "little")
        self._vendor, count = block[:at], int.from_bytes(block[at : at + 4], "little")
        self.items, at = [], at + 4
        while len(self.items) < count and at <= len(block):
            stop = at + 4 + int.from_bytes(block[at : at + 4], "little")
            comment, at = block[at + 4 : stop], stop
            self.items.append(
                TagItem(field_of(comment.partition(b"=")[0].decode("latin-1")), comment)
            )
        if at > len(block):
            raise source.bad("its Vorbis comments are damaged")
        self._tail = block[at:]

    def adopt(self, family: str, items: Sequence[TagItem]) -> bool:
        # FLAC and Ogg keep their pictures in different places.
        return super().adopt(family, [item for item in items if item.field != _PICTURE_FIELD])

    def _encoded(self, field: str, values: list[str]) -> Iterator[bytes]:
        name = re.sub("[^ -<>-}]", "_", field.upper())
        for value in values:
            number, _, total = value.partition("/")
            if field in _TOTALS and total:
                yield from (f"{name}={number}".encode(), f"{_TOTALS[field]}={total}".encode())
            else:
                yield f"{name}={value}".encode()

    def _block(self) -> bytes:
        comments = b"".join(_sized(item.data) for item in self.items)
        return self._vendor + len(self.items).to_bytes(4, "little") + comments + self._tail


class FlacEditor(_CommentEditor):
    def __init__(self, source: Source) -> None:
        blocks = list(flac_blocks(source))
        if not blocks or blocks[-1][1].stop > source.size:
            raise source.bad("its FLAC header is missing or damaged")
        self._old = range(blocks[0][1].start - 4, blocks[-1][1].stop)
        self._blocks: list[tuple[int, Piece]] = list(blocks)
        self._own = next((n for n, (kind, _) in enumerate(blocks) if kind == _COMMENT_BLOCK), 0)
        if self._own:
            body = blocks[self._own][1]
            super().__init__(source, source.read_at(body.start, len(body)))
        else:
            self._own = 1
            self._blocks.insert(self._own, (_COMMENT_BLOCK, b""))
            super().__init__(source, bytes(8))

    def add_pictures(self, pictures: Sequence[Picture]) -> None:
        blocks = map(_picture_block, pictures)
        self._blocks += [(_PICTURE_BLOCK, b) for b in blocks if len(b) <= _LARGEST_BLOCK_BYTES]

    def _pieces(self) -> Iterable[Piece]:
        self._blocks[self._own] = _COMMENT_BLOCK, self._block()
        yield range(self._old.start)
        for number, (kind, body) in enumerate(self._blocks, 1):
            yield bytes([kind | (number == len(self._blocks)) << 7]) + len(body).to_bytes(3)
            yield body
        yield range(self._old.stop, self.source.size)


class _Page(NamedTuple):
    flags: int
    granule: int
    serial: int
    number: int
    lacing: bytes
    body: bytes

    @property
    def size(self) -> int:
        return _PAGE_HEAD.size + len(self.lacing) + len(self.body)

    def stored(self) -> bytes:
        page = _PAGE_HEAD.pack(_PAGE_MARK, *self[:4], bytes(4), len(self.lacing))
        page += self.lacing + self.body
        # Ogg's CRC is zlib's with the bits in the other order, and neither end inverted.
        crc = zlib.crc32(page.translate(_MIRRORED), 0xFFFF_FFFF) ^ 0xFFFF_FFFF
        return page[:22] + crc.to_bytes(4).translate(_MIRRORED) + page[26:]


def _pages(source: Source, at: int) -> Iterator[_Page]:
    while len(head := source.read_at(at, _PAGE_HEAD.size + 255)) > _PAGE_HEAD.size:
        mark, flags, granule, serial, number, _, segments = _PAGE_HEAD.unpack_from(head)
        if mark != _PAGE_MARK:
            return
        lacing = head[_PAGE_HEAD.size :][:segments]
        body = source.read_at(at + _PAGE_HEAD.size + segments, sum(lacing))
        yield (page := _Page(flags, granule, serial, number, lacing, body))
        at += page.size


class OggEditor(_CommentEditor):
    """The comments are the second packet, which starts the second page."""

    def __init__(self, source: Source) -> None:
        self._head: list[_Page] = []
        for page in _pages(source, 0):
            self._head.append(page)
            if len(self._head) > 1 and page.lacing[-1:] < b"\xff":
                break
        if len(self._head) < 2 or len({page.serial for page in self._head}) > 1:
            raise UnwritableFormatError(source.name, "this is no Ogg file of one stream")
        lacing = b"".join(page.lacing for page in self._head[1:])
        data = b"".join(page.body for page in self._head[1:])
        segments = len(lacing) - len(lacing.lstrip(b"\xff")) + 1
        size = sum(lacing[:segments])
        self._later = lacing[segments:], data[size:]
        self._is_flac = self._head[0].body.startswith(b"\x7fFLAC")
        mark = re.match(rb"\x03vorbis|OpusTags|", data)
        self._prefix = data[: 4 if self._is_flac else mark.end() if mark else 0]
        super().__init__(source, data[len(self._prefix) : size])

    def add_pictures(self, pictures: Sequence[Picture]) -> None:
        self.set({_PICTURE_FIELD: [base64.b64encode(_picture_block(p)).decode() for p in pictures]})

    def _pieces(self) -> Iterable[Piece]:
        first, block = self._head[0], self._block()
        prefix = self._prefix[:1] + len(block).to_bytes(3) if self._is_flac else self._prefix
        whole, rest = divmod(len(prefix + block), 255)
        lacing = b"\xff" * whole + bytes([rest]) + self._later[0]
        data, at, flags, number = prefix + block + self._later[1], 0, 0, first.number
        yield range(first.size)
        for start in range(0, len(lacing), 255):
            part, number = lacing[start : start + 255], number + 1
            granule = 0 if min(part) < 255 else -1  # -1 says that no packet ends on the page.
            body = data[at : at + sum(part)]
            yield _Page(flags, granule, first.serial, number, part, body).stored()
            at, flags = at + len(body), _CONTINUED * (part[-1] == 255)
        at = sum(page.size for page in self._head)
        if added := number - self._head[-1].number:
            for page in _pages(self.source, at):
                if page.flags & _FIRST or page.serial != first.serial:
                    break
                yield page._replace(number=page.number + added).stored()
                at += page.size
        yield range(at, self.source.size)
