"""What the editors of all tag formats share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...core.errors import BadFileError
from ..decode.source import Source
from ..tags import Fields

FRONT_COVER = 3
_COPY_BYTES = 2**20

Piece = bytes | range
"""A part of the new file: these bytes, or this range of the old one."""


class UnwritableFormatError(BadFileError):
    """A file may be sound, but is of a kind whose tags can't be changed."""


class TagItem(NamedTuple):
    """A frame, comment or atom as it is stored, and the field that it holds."""

    field: str
    data: bytes


class Picture(NamedTuple):
    """An image file. `kind` is ID3's picture type."""

    data: bytes
    kind: int = FRONT_COVER
    description: str = ""

    @property
    def mime_type(self) -> str:
        marks = {b"\x89PNG": "png", b"GIF8": "gif", b"BM": "bmp", b"RIFF": "webp"}
        return "image/" + next((v for k, v in marks.items() if self.data.startswith(k)), "jpeg")


class Editor(ABC):
    """The items of a file's main tag, and the means to write the file with others."""

    family: str
    """Items can be moved as they are between two tags of one family."""
    items: list[TagItem]

    def __init__(self, source: Source) -> None:
        self.source = source

    def set(self, fields: Fields) -> None:
        """Replace these fields. They go first, where no damaged item can hide them."""
        new = [
            TagItem(f, data) for f, values in fields.items() for data in self._encoded(f, values)
        ]
        self.items = new + [item for item in self.items if item.field not in fields]

    def adopt(self, family: str, items: Sequence[TagItem]) -> bool:
        """Take another tag's items in place of this one's, if they fit."""
        if family == self.family:
            self.items = list(items)
        return family == self.family

    def write(self, path: Path) -> None:
        """Write the whole file to another path."""
        with path.open("wb") as file:
            for piece in self._pieces():
                if isinstance(piece, bytes):
                    file.write(piece)
                    continue
                for at in piece[::_COPY_BYTES]:
                    file.write(self.source.read_at(at, min(_COPY_BYTES, piece.stop - at)))

    @abstractmethod
    def add_pictures(self, pictures: Sequence[Picture]) -> None:
        """Add those that the format can hold, unless the items have pictures already."""

    @abstractmethod
    def _encoded(self, field: str, values: list[str]) -> Iterator[bytes]:
        """The stored form of a field."""

    @abstractmethod
    def _pieces(self) -> Iterable[Piece]:
        """The new file, in order."""
