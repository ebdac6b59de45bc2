"""The end of a pipeline: tracks become rows of a catalogue."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows

from ..models.catalogue.compaction import compact, superseded
from ..models.catalogue.ledger import Ledger
from ..models.catalogue.schema import SCHEMA
from ..models.catalogue.shards import ShardFolder
from ..models.core.errors import UsageError
from ..models.io.file_systems import storage_for, storage_options
from ..models.io.lock import LockedError, locked
from ..models.io.storage import absolute
from .stage import Sink, count
from .steps import add_step
from .task import Outcome, Report
from .track import Track

_MOST_HELD_ROWS = 256
MOST_HELD_S = 20.0


@dataclass(frozen=True)
class IndexRun:
    """The `index` job that a pipeline is part of. It holds the lock, and compacts at its end."""

    generation: int
    analyzer: str
    """For the rows of files that fail."""
    report: Report


class RowBuffer:
    """Rows on their way into shards. None waits long, so a killed worker loses little."""

    _holding: ClassVar[set["RowBuffer"]] = set()

    def __init__(self, folder: ShardFolder, generation: int, run: IndexRun | None = None) -> None:
        self._folder, self._generation, self._run = folder, generation, run
        self._rows: list[pa.Table] = []
        self._outcomes: list[Outcome] = []
        self._file_rows: list[pa.Table] = []
        self._file_outcomes: list[Outcome] = []
        self._flushed_at = time.monotonic()

    def add(self, track: Track) -> None:
        """Hold a track's row: as a failure, if its values don't fit."""
        if track.task is None or track.task.needs_row:
            try:
                self._file_rows.append(self._row_of(track))
            except (ValueError, TypeError, OverflowError) as error:
                track = track.failed(error)
                self._file_rows.append(self._row_of(track))
        self._file_outcomes.append(track.outcome())
        # A job stores an album whole or not at all. A user's pipeline may drop any of its tracks.
        if track.task and not track.ends_file:
            return
        self._rows += self._file_rows
        self._outcomes.append(Outcome.of_file(self._file_outcomes))
        self._file_rows, self._file_outcomes = [], []
        self._holding.add(self)
        overdue = time.monotonic() - self._flushed_at > MOST_HELD_S
        if overdue or len(self._rows) >= _MOST_HELD_ROWS or (track.task and track.ends_batch):
            self.flush()

    def _row_of(self, track: Track) -> pa.Table:
        if self._run and track.task and track.error is not None:
            transient = track.transient or track.task.has_good_row
            track = replace(track.adding(analyzer=self._run.analyzer), transient=transient)
        return pa.Table.from_pylist([track.row()], SCHEMA)

    def flush(self) -> None:
        self._holding.discard(self)
        if self._rows:
            self._folder.write(self._rows, self._generation)
            count("WriteCatalogue.rows", len(self._rows))
            count("WriteCatalogue.shards")
        if self._run and self._outcomes:
            self._run.report(self._outcomes)
        self._rows, self._outcomes, self._flushed_at = [], [], time.monotonic()

    @classmethod
    def rescue(cls, folder: ShardFolder) -> None:
        """Store the rows that a stopped pipeline left in this process."""
        for buffer in [each for each in cls._holding if each._folder.location == folder.location]:
            with suppress(OSError):
                buffer._run = None
                buffer.flush()


class WriteCatalogue(Sink):
    """Write each track, failed or not, to the catalogue at a folder or URL, making it if need be.

    A row replaces any earlier row of its source, so a pipeline is safe to repeat. The output is
    one element, the number of rows written, or none if there were no tracks.
    """

    def __init__(self, catalogue: str | os.PathLike[str], *, run: IndexRun | None = None) -> None:
        super().__init__()
        if not isinstance(catalogue, str | os.PathLike) or not os.fspath(catalogue):
            raise UsageError(f"WriteCatalogue: {catalogue!r} is wrong; give a folder or a URL")
        self._location = absolute(catalogue)
        self._run = run

    def expand(self, tracks: Any) -> Any:
        storage = storage_for(self._location, storage_options(tracks.pipeline.options))
        folder = ShardFolder(self._location, storage)
        if self._run:
            return add_step(
                tracks, "WriteShards", _WriteShards(folder, self._run.generation, self._run)
            )
        # Here, so that a catalogue that can't be written stops the job before any work is done.
        folder.create()
        generation = folder.next_generation()
        written = add_step(tracks, "WriteShards", _WriteShards(folder, generation))
        written |= "WaitForAll" >> beam.GroupByKey()
        return written | "Compact" >> beam.Map(_compact, folder, generation)


class _WriteShards(beam.DoFn):
    def __init__(self, folder: ShardFolder, generation: int, run: IndexRun | None = None) -> None:
        self._folder, self._generation, self._run = folder, generation, run

    def start_bundle(self) -> None:
        # A graph may be built once and run many times, and each run must be later than the last.
        now = 0 if self._run else time.time_ns() // 1000
        self._buffer = RowBuffer(self._folder, max(self._generation, now), self._run)
        self._written = 0

    def process(self, track: Track) -> None:
        if not isinstance(track, Track):
            raise UsageError(
                "WriteCatalogue takes tracks; put DecodeAudio and its stages before it"
            )
        self._buffer.add(track)
        self._written += 1

    def finish_bundle(self) -> Iterator[Any]:
        self._buffer.flush()
        if self._written:
            yield GlobalWindows.windowed_value(("rows", self._written))


def _compact(written: tuple[str, Iterable[int]], folder: ShardFolder, generation: int) -> int:
    # If a run holds the lock, that run or the next compacts the shards.
    with suppress(LockedError), locked(folder.location, folder.storage) as check_lock:
        ledger = Ledger(folder, folder.shards(), ["source", "start_s"])
        compact(ledger, check_lock, drop=superseded(ledger, generation))
    return sum(written[1])
