"""Which stems to make of each file, and a record of those that were made."""

import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple

from ..audio.cue import CueTrack
from ..core.errors import UsageError
from ..core.hits import Hits
from ..io.storage import FileInfo
from ..transcription.method import Transcriber
from ..transcription.neural import NeuralTranscriber
from . import parts
from .method import Separator

NOTHING = "0"
_RECORD = re.compile(r"\.stems-([0-9a-f]{16})-(\w+)-(\w+)-(\w+)(?:-(\d+of\d+))?\.json")


def _digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:16]


def source_digest(path: str) -> str:
    return _digest(os.fsencode(path))


class Record(NamedTuple):
    """Digests of a source's path, and of all that shaped its stems, its parts and its kit.

    They stand in a file's name, so that one listing tells whose each folder is and what it holds.
    """

    source: str
    stems: str = NOTHING
    parts: str = NOTHING
    kit: str = NOTHING
    track: str = NOTHING
    """Such as `3of12`, in the folder of a cue sheet's track."""

    @classmethod
    def named(cls, name: str) -> "Record | None":
        match = _RECORD.fullmatch(name)
        return cls(*match.groups(NOTHING)) if match else None

    @property
    def name(self) -> str:
        return f".stems-{'-'.join(self[:-1] if self.track == NOTHING else self)}.json"

    def holds(self, wanted: "Record") -> bool:
        return all(want in (NOTHING, have) for want, have in zip(wanted, self, strict=True))

    def keeping(self, earlier: "Record") -> "Record":
        """This record, with the parts and kit of an earlier one that has the same stems."""
        if earlier.stems != self.stems:
            return self
        return Record(
            *(old if new == NOTHING else new for new, old in zip(self, earlier, strict=True))
        )


@dataclass(frozen=True)
class StemRequest:
    """A method, and whether to write each drum's part and sample too. `hits` are the true ones."""

    separator: Separator
    parts: bool = False
    kit: bool = False
    hits: Hits | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        name = self.separator.name
        if self.hits is not None and not (self.separator.informed or self.parts or self.kit):
            raise UsageError(f"method {name} has no use for --hits without --parts or --kit")

    @cached_property
    def _recipes(self) -> tuple[str, str]:
        """Digests of what shapes the stems, and of what shapes the parts and the kit."""
        hits = None if self.hits is None else list(self.hits)
        method = self.separator
        stems = _digest(method.name, method.version, self.parameters, method.informed and hits)
        if not (self.parts or self.kit):
            return stems, NOTHING
        return stems, _digest(parts.VERSION, NeuralTranscriber().version if hits is None else hits)

    def record_for(self, file: FileInfo, tracks: Sequence[CueTrack] = ()) -> Record:
        """`tracks` are those of the cue sheet beside the file."""
        stems, extras = self._recipes
        return Record(
            source_digest(file.path),
            _digest(
                file.size, file.modified_ns, stems, *((t.start_s, t.tags.title) for t in tracks)
            ),
            extras if self.parts else NOTHING,
            extras if self.kit else NOTHING,
        )

    @property
    def parameters(self) -> dict[str, object]:
        method = self.separator
        values = {each.name: getattr(method, each.name) for each in fields(method) if each.init}
        return {name: v.name if isinstance(v, Transcriber) else v for name, v in values.items()}
