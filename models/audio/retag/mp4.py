"""Edit the iTunes tag of an MP4 file, which is the box `moov/udta/meta/ilst`."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..decode.headers import mp4_boxes
from ..decode.source import Source
from .editor import FRONT_COVER, Editor, Picture, Piece, TagItem, UnwritableFormatError
from .names import NAMES, field_of

_TAG_PATH = (b"udta", b"meta", b"ilst")
_SAMPLE_TABLE_PATH = (b"trak", b"mdia", b"minf", b"stbl")
_OFFSET_TYPES = {b"stco": ">u4", b"co64": ">u8"}
_BINARY, _TEXT, _INTEGER = 0, 1, 21
_PICTURE_TYPES = {"image/gif": 12, "image/jpeg": 13, "image/png": 14, "image/bmp": 27}
_INTEGER_BYTES = {"tmpo": 2, "cpil": 1}


def _box(name: bytes, body: bytes) -> bytes:
    return (8 + len(body)).to_bytes(4) + name + body


def _data(kind: int, value: bytes) -> bytes:
    return _box(b"data", kind.to_bytes(4) + bytes(4) + value)


_NEW_BODIES = {b"meta": bytes(4) + _box(b"hdlr", bytes(8) + b"mdirappl" + bytes(9))}


def _children(body: bytes) -> Iterator[tuple[bytes, int, int, int]]:
    """Each box's name and start, its body's start, and its end."""
    at = 4 if body.startswith(bytes(4)) else 0  # `meta` has a version, except in QuickTime.
    while at + 8 <= len(body):
        size, head = int.from_bytes(body[at : at + 4]), 8
        if size == 1:
            size, head = int.from_bytes(body[at + 8 : at + 16]), 16
        if not head <= size <= len(body) - at:
            return
        yield body[at + 4 : at + 8], at, at + head, at + size
        at += size


def _inside(body: bytes, path: Sequence[bytes]) -> bytes:
    for wanted in path:
        body = next((body[a:b] for name, _, a, b in _children(body) if name == wanted), b"")
    return body


def _replaced(body: bytes, path: Sequence[bytes], new: bytes) -> bytes:
    """`body` with `new` inside the box at `path`, which is made if need be."""
    if not path:
        return new
    end = 0
    for name, start, inner, end in _children(body):
        if name == path[0]:
            return body[:start] + _box(name, _replaced(body[inner:end], path[1:], new)) + body[end:]
    made = _replaced(_NEW_BODIES.get(path[0], b""), path[1:], new)
    return body[:end] + _box(path[0], made) + body[end:]


def _shifted(body: bytes, path: Sequence[bytes], after: int, shift: int) -> bytes:
    """`body` with the offset of each chunk of sound that lies past `after` moved by `shift`."""
    moved = bytearray(body)
    for name, _, inner, end in _children(body):
        if path and name == path[0]:
            moved[inner:end] = _shifted(body[inner:end], path[1:], after, shift)
        elif not path and (kind := _OFFSET_TYPES.get(name)):
            offsets = np.frombuffer(body[inner + 8 : end], kind).astype(np.int64)
            moved[inner + 8 : end] = (offsets + shift * (offsets > after)).astype(kind).tobytes()
    return bytes(moved)


class Mp4Editor(Editor):
    family = "MP4"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._old = mp4_boxes(source).get(b"moov", range(0))
        self._movie = _inside(source.read_at(self._old.start, len(self._old)), [b"moov"])
        if not self._movie:
            raise source.bad("its MP4 index is missing or damaged")
        # The index at the end of some fragmented files has offsets of its own.
        if source.read_at(source.size - 12, 4) == b"mfro":
            raise UnwritableFormatError(source.name, "this is a fragmented MP4 file")
        tag = _inside(self._movie, _TAG_PATH)
        self.items, end = [], 0
        for name, start, inner, end in _children(tag):
            key = _inside(tag[inner:end], [b"name"])[4:] if name == b"----" else name
            self.items.append(TagItem(field_of(key.decode("latin-1")), tag[start:end]))
        self._tail = tag[end:]

    def _encoded(self, field: str, values: list[str]) -> Iterator[bytes]:
        name = NAMES[field].mp4 if field in NAMES else field.upper()
        numbers = [min(int(n), 2**15) for n in re.findall("[0-9]{1,9}", values[0])]
        if name in ("trkn", "disk") and numbers:
            pair = b"".join(number.to_bytes(2) for number in [0, *numbers, 0][:3])
            yield _box(name.encode(), _data(_BINARY, pair + bytes(2 * (name == "trkn"))))
        elif name in _INTEGER_BYTES and numbers and numbers[0] < 256 ** _INTEGER_BYTES[name]:
            yield _box(name.encode(), _data(_INTEGER, numbers[0].to_bytes(_INTEGER_BYTES[name])))
        else:
            texts = b"".join(_data(_TEXT, value.encode()) for value in values)
            if name in ("trkn", "disk", *_INTEGER_BYTES):
                name = field.upper()  # The track `A1` of a record does not fit the atom.
            if field in NAMES and len(name) == 4 and (name[0] == "©" or not name.isupper()):
                yield _box(name.encode("latin-1"), texts)
            else:
                owner = _box(b"mean", bytes(4) + b"com.apple.iTunes")
                yield _box(b"----", owner + _box(b"name", bytes(4) + name.encode()) + texts)

    def add_pictures(self, pictures: Sequence[Picture]) -> None:
        held = [p for p in pictures if p.mime_type in _PICTURE_TYPES]
        if held and not any(item.field == "covr" for item in self.items):
            held.sort(key=lambda picture: picture.kind != FRONT_COVER)
            covers = b"".join(_data(_PICTURE_TYPES[p.mime_type], p.data) for p in held)
            self.items.append(TagItem("covr", _box(b"covr", covers)))

    def _pieces(self) -> Iterable[Piece]:
        source, old = self.source, self._old
        tag = b"".join(item.data for item in self.items) + self._tail
        movie = _replaced(self._movie, _TAG_PATH, tag)
        movie = _shifted(movie, _SAMPLE_TABLE_PATH, old.start, 8 + len(movie) - len(old))
        return range(old.start), _box(b"moov", movie), range(old.stop, source.size)
