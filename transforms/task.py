"""What a job asks of the stages for one file, and what it gets back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..models.catalogue.contents import Division
from ..models.io.storage import FileInfo

if TYPE_CHECKING:
    from ..models.separation.stem_folder import StemTarget

ANALYSIS_FAILED = "the analysis failed"
"""How the error starts when a stage raised what nobody foresaw."""


@dataclass(frozen=True)
class Task:
    """A file, and the outputs that it lacks. Stages that give none of them pass it on."""

    file: FileInfo
    needs_row: bool = False
    has_good_row: bool = False
    """Whether the file, as it is now, has an `ok` row, which no failure may replace."""
    stems: "StemTarget | None" = None
    needs_features: bool = False
    division: Division = field(default_factory=Division)

    @property
    def path(self) -> str:
        return self.file.path

    @property
    def size(self) -> int:
        return self.file.size

    @property
    def needs_channels(self) -> bool:
        return self.stems is not None or self.needs_features


class Outcome(NamedTuple):
    """A file that a worker is done with. `error` is the cause if it failed."""

    source: str
    duration_s: float = 0.0
    error: str | None = None
    warnings: tuple[str, ...] = ()
    transient: bool = False
    """Whether the failure may pass, so that the next run tries the file again."""
    reused: bool = False
    """Whether an earlier analysis was kept, as for a file that only moved."""
    killed: bool = False
    """Whether the file ends any worker that takes it. Nothing was written for it."""
    tracks: int = 1

    @classmethod
    def of_file(cls, parts: Sequence["Outcome"]) -> "Outcome":
        """One outcome for all the tracks of a file. It has failed if any of them has."""
        return next((part for part in parts if part.error is not None), parts[0])._replace(
            duration_s=sum(part.duration_s for part in parts),
            warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
            tracks=len(parts),
        )


Report = Callable[[Sequence[Outcome]], None]
"""Tells the launcher, from a worker, of files whose outputs are stored."""
