"""Edit an ID3v2 tag, at the start of an MP3 or AAC file or in a chunk of a WAV or AIFF file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Literal

from ..decode.headers import id3_tag_bytes, iff_chunks
from ..decode.source import Source
from ..decode.tag_formats.id3 import stored_frame, stored_frames, tag_around, unpacked
from .editor import Editor, Picture, Piece, TagItem
from .names import NAMES, field_of

_LATIN_1, _UTF_16, _UTF_8 = 0, 1, 3
_CODECS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_FAMILIES = {"ID3v2.3": 3, "ID3v2.4": 4}


class Id3Editor(Editor):
    """A tag keeps its version. A new one has version 2.3, which the most players read."""

    def __init__(self, source: Source, start: int = 0) -> None:
        super().__init__(source)
        tag = source.read_at(start, id3_tag_bytes(source.read_at(start, 10)))
        self._old_bytes = len(tag)
        self._version = tag[3] if tag else 3
        frames, self._padding = stored_frames(tag) if tag else ([], b"")
        self.items = [TagItem(self._field(head, body), head + body) for head, body in frames]
        self.family = f"ID3v2.{self._version}"

    def _field(self, head: bytes, body: bytes) -> str:
        name = head[: 3 if self._version == 2 else 4].decode("latin-1")
        if name == "TXXX" and (body := unpacked(head, body, self._version)):
            name = body[1:].decode(_CODECS[body[0] % 4], "replace").partition("\0")[0]
        return field_of(name)

    def adopt(self, family: str, items: Sequence[TagItem]) -> bool:
        # Only version 2.4 can give a field several values.
        self._version = _FAMILIES.get(family, 4)
        self.family, self.items = f"ID3v2.{self._version}", []
        return super().adopt(family, items)

    def _text(self, *texts: str) -> bytes:
        """The byte that names an encoding, then the texts in it, parted by zeros."""
        joined = "\0".join(texts)
        # Escaped bytes are in an unknown code page, and stay as they were.
        if joined.isascii() or re.search("[\udc80-\udcff]", joined):
            return bytes([_LATIN_1]) + joined.encode(errors="surrogateescape")
        if self._version == 4:
            return bytes([_UTF_8]) + joined.encode()
        return bytes([_UTF_16]) + b"\0\0".join(text.encode("utf-16") for text in texts)

    def _encoded(self, field: str, values: list[str]) -> Iterator[bytes]:
        name = NAMES[field].id3 if field in NAMES else field.upper()
        if self._version < 4:
            values = ["; ".join(values)]
        if self._version == 2:
            name = {"TBPM": "TBP"}[name]
        elif self._version == 3 and name == "TDRC":
            name, values = "TYER", [values[0][:4]]
        if field not in NAMES or len(name) > 4:
            name, body = "TXXX", self._text(name, *values)
        elif name in ("COMM", "USLT"):
            text = self._text("", "\n".join(values))
            body = text[:1] + b"eng" + text[1:]
        elif name == "UFID":
            body = b"http://musicbrainz.org\0" + values[0].encode()
        else:
            body = self._text(*values)
        yield stored_frame(name.encode(), body, self._version)

    def add_pictures(self, pictures: Sequence[Picture]) -> None:
        if any(item.field == "apic" for item in self.items):
            return
        for number, picture in enumerate(pictures):
            # No two may have the same description.
            same = sum(other.description == picture.description for other in pictures[:number])
            text = self._text(picture.description + " " * same, "")
            # The empty text that ends the description has a byte order mark in UTF-16.
            description = text[1:-2] if text[0] == _UTF_16 else text[1:]
            head = text[:1] + picture.mime_type.encode() + bytes([0, picture.kind]) + description
            frame = stored_frame(b"APIC", head + picture.data, self._version)
            self.items.append(TagItem("apic", frame))

    def _tag(self) -> bytes:
        return tag_around(b"".join(item.data for item in self.items) + self._padding, self._version)

    def _pieces(self) -> Iterable[Piece]:
        return self._tag(), range(self._old_bytes, self.source.size)


class Id3ChunkEditor(Id3Editor):
    """The tag's chunk stays where it is, and a new one goes last."""

    def __init__(self, source: Source) -> None:
        # Whatever follows the chunks, such as an ID3v1 tag, stays behind them.
        chunks = list(
            takewhile(
                lambda chunk: chunk[1].stop <= source.size and re.fullmatch(b"[ -~]{4}", chunk[0]),
                iff_chunks(source),
            )
        )
        if not any(name in (b"data", b"SSND") and body for name, body in chunks):
            raise source.bad("its header does not state the true length of its sound")
        ends = [
            body.stop + (len(body) % 2 and source.read_at(body.stop, 1) in (b"\0", b" "))
            for _, body in chunks
        ]
        own = next((n for n, (name, _) in enumerate(chunks) if name.lower() == b"id3 "), None)
        self._end = ends[-1]
        if own is None:
            self._old = range(self._end, self._end)
        else:
            self._old = range(chunks[own][1].start - 8, ends[own])
        super().__init__(source, self._old.start + 8 if self._old else source.size)

    def _pieces(self) -> Iterable[Piece]:
        form, tag, old = self.source.read_at(0, 4), self._tag(), self._old
        order: Literal["big", "little"] = "big" if form == b"FORM" else "little"
        name = self.source.read_at(old.start, 4) if old else b"ID3 " if form == b"FORM" else b"id3 "
        chunk = name + len(tag).to_bytes(4, order) + tag + bytes(len(tag) % 2)
        if not old:
            chunk = bytes(old.start % 2) + chunk
        at, width = (20, 8) if form == b"RF64" else (4, 4)
        # The stated size may cover more than the chunks that could be read, or be wrong.
        stated = 8 + int.from_bytes(self.source.read_at(at, width), order)
        end = stated if self._end < stated <= self.source.size else self._end
        size = (end - 8 - len(old) + len(chunk)).to_bytes(width, order)
        return (
            range(at),
            size,
            range(at + width, old.start),
            chunk,
            range(old.stop, self.source.size),
        )
