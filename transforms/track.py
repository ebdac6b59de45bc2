"""The element that travels down a pipeline."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..models.audio.cue import CueTrack
from ..models.audio.tags import Tags
from ..models.catalogue.analyze import file_row
from ..models.catalogue.contents import Contents
from ..models.core.errors import BadFileError, DrumbeamError, UsageError
from ..models.core.hits import Hits
from ..models.io.storage import FileInfo, absolute
from ..models.transcription.method import Analysis, Transcriber
from .task import ANALYSIS_FAILED, Outcome, Task

_KEPT_ON_FAILURE = {"analyzer", "analyzed_at", "fingerprint", "start_s"}
_KEPT_ON_FAILURE |= {tag.name for tag in fields(Tags)}


@dataclass(frozen=True, eq=False)
class Track:
    """One file or one track of its cue sheet, and what the stages found or why they could not."""

    source: str
    """The absolute path or URL."""
    info: FileInfo | None = None
    """The file's size and time from before it was read."""
    analysis: Analysis | None = field(default=None, repr=False)
    """The sound and what is derived from it, from `DecodeAudio` until `DescribeRhythm`."""
    method: Transcriber | None = None
    columns: Mapping[str, Any] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    error: str | None = None
    transient: bool = False
    """Whether the cause of `error` lies outside the file, so that another try may succeed."""
    reused: bool = False
    """Whether the analysis came whole from an earlier row, which leaves the stages no work."""
    task: Task | None = None
    """What a job needs of this file. With none, every stage does its work."""
    ends_batch: bool = False
    contents: Contents | None = field(default=None, repr=False)
    cue: CueTrack | None = None
    """Which of `contents.tracks` this is, if the file is divided."""
    cached: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    """The earlier rows of a `reused` file, until `DecodeAudio` has handed them to its tracks."""

    @classmethod
    def of(cls, element: object) -> "Track":
        """The track of a path or URL. A track stands for itself."""
        if isinstance(element, Track):
            return element
        if isinstance(element, Task):
            return cls(element.path, element.file, task=element)
        if isinstance(element, FileInfo):
            return cls(element.path, element)
        if isinstance(element, str | bytes | os.PathLike):
            return cls(absolute(os.fsdecode(element)))
        raise UsageError(f"a stage takes paths, URLs or tracks, not {type(element).__name__}")

    @property
    def decoded(self) -> Analysis:
        """`analysis`, for a stage that needs the sound."""
        if self.analysis is None:
            raise UsageError(
                "this stage needs the sound; put it between DecodeAudio and DescribeRhythm"
            )
        return self.analysis

    @property
    def album(self) -> tuple[CueTrack, ...]:
        """All the tracks of its file, if this is a cue sheet's track."""
        return self.contents.tracks if self.cue and self.contents else ()

    @property
    def ends_file(self) -> bool:
        return self.cue is None or self.cue == self.album[-1]

    @property
    def hits(self) -> Hits | None:
        """The hits, once `ClassifyHits` has found them."""
        hits = self.columns.get("hits")
        return hits if isinstance(hits, Hits) else None

    def adding(self, **columns: Any) -> "Track":
        return replace(self, columns={**self.columns, **columns})

    def warned(self, *warnings: str) -> "Track":
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *warnings))))

    def failed(self, error: Exception) -> "Track":
        """This track as a failure, with its tags but no analysis."""
        if isinstance(error, BadFileError) and error.source == self.source:
            cause, transient = error.cause, False
        elif isinstance(error, OSError):
            elsewhere = error.filename not in (None, self.source)
            cause = error.strerror if error.strerror and not elsewhere else str(error)
            cause, transient = cause or type(error).__name__, True
        elif isinstance(error, MemoryError):
            cause, transient = "the worker ran out of memory", True
        elif isinstance(error, DrumbeamError | ImportError):
            cause, transient = str(error), True
        else:
            cause, transient = f"{ANALYSIS_FAILED} ({type(error).__name__}: {error})", False
        kept = {name: value for name, value in self.columns.items() if name in _KEPT_ON_FAILURE}
        return replace(
            self, analysis=None, columns=kept, error=cause, transient=transient, reused=False
        )

    def outcome(self) -> Outcome:
        duration_s = self.columns.get("duration_s") or 0.0
        return Outcome(
            self.source, duration_s, self.error, self.warnings, self.transient, self.reused
        )

    def row(self) -> dict[str, Any]:
        """The track's row in the catalogue: every column, as plain Python values."""
        return file_row(
            self.source, self.info, self.columns, self.warnings, self.error, self.transient
        )
