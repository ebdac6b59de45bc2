"""The end of a pipeline: tracks become rows of a catalogue."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows

from ..models.catalogue.ledger import Ledger
from ..models.catalogue.lock import LockedError, locked
from ..models.catalogue.schema import SCHEMA
from ..models.catalogue.shards import ShardFolder
from ..models.catalogue.tidy import tidy
from ..models.errors import UsageError
from ..models.storage import absolute
from .file_systems import storage_for, storage_options
from .stage import Sink, count
from .track import Track

_MOST_HELD_ROWS = 256
MOST_HELD_S = 20.0


class RowBuffer:
    """Rows on their way into shards. None waits long, so a killed worker loses little."""

    def __init__(self, folder: ShardFolder, generation: int) -> None:
        self._folder = folder
        self._generation = generation
        self._rows: list[pa.Table] = []
        self._flushed_at = time.monotonic()

    def add(self, track: Track) -> Track:
        """Hold a track's row, and return the track: as a failure, if its values don't fit."""
        try:
            row = pa.Table.from_pylist([track.row()], SCHEMA)
        except (ValueError, TypeError, OverflowError) as error:
            track = track.failed(error)
            row = pa.Table.from_pylist([track.row()], SCHEMA)
        self._rows.append(row)
        if len(self._rows) >= _MOST_HELD_ROWS or time.monotonic() - self._flushed_at > MOST_HELD_S:
            self.flush()
        return track

    def flush(self) -> None:
        if self._rows:
            self._folder.write(self._rows, self._generation)
            count("WriteCatalogue.rows", len(self._rows))
            count("WriteCatalogue.shards")
        self._rows = []
        self._flushed_at = time.monotonic()


class WriteCatalogue(Sink):
    """Write each track, failed or not, to the catalogue at a folder or URL, making it if need be.

    A row replaces any earlier row of its source, so a pipeline is safe to repeat. The output is
    one element, the number of rows written, or none if there were no tracks.
    """

    def __init__(self, catalogue: str | os.PathLike[str]) -> None:
        super().__init__()
        if not isinstance(catalogue, str | os.PathLike) or not os.fspath(catalogue):
            raise UsageError(f"WriteCatalogue: {catalogue!r} is wrong; give a folder or a URL")
        self._location = absolute(catalogue)

    def expand(self, tracks: Any) -> Any:
        storage = storage_for(self._location, storage_options(tracks.pipeline.options))
        folder = ShardFolder(self._location, storage)
        # Here, so that a catalogue that can't be written stops the job before any work is done.
        folder.create()
        return (
            tracks
            | "WriteShards" >> beam.ParDo(_WriteShards(folder, folder.next_generation()))
            | "WaitForAll" >> beam.GroupByKey()
            | "Tidy" >> beam.Map(_tidy, folder)
        )


class _WriteShards(beam.DoFn):
    def __init__(self, folder: ShardFolder, generation: int) -> None:
        self._folder = folder
        self._generation = generation

    def start_bundle(self) -> None:
        # A graph may be built once and run many times, and each run must be later than the last.
        self._buffer = RowBuffer(self._folder, max(self._generation, time.time_ns() // 1000))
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


def _tidy(written: tuple[str, Iterable[int]], folder: ShardFolder) -> int:
    # If a run holds the lock, that run or the next does the tidying.
    with suppress(LockedError), locked(folder.location, folder.storage) as check_lock:
        tidy(Ledger(folder, folder.shards()), check_lock)
    return sum(written[1])
