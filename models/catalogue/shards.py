"""The Parquet files of a catalogue.

A shard is named `GENERATION-RANDOM.parquet`, appears whole, and never changes. Where two shards
hold a row for one source, that of the later generation counts.
"""

import os
import re
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

from ..core.errors import BadFileError, DrumbeamError
from ..io.storage import LOCAL, FileInfo, Storage, join
from .schema import FORMAT_KEY, FORMAT_VERSION, SCHEMA

# Changing one row rewrites its shard, and reading one row reads its group.
SHARD_ROWS = 2048
SHARD_BYTES = 64 * 2**20
_GROUP_ROWS = 128
_GROUP_BYTES = 16 * 2**20

_GENERATION = re.compile(r"\d{16}(?=-)")
# Arrow raises OSError for damaged contents as well as for a failing disk.
_UNREADABLE = pa.ArrowException, OSError, UnicodeError
_EMPTY_SHARD = f"{0:016d}-empty.parquet"


class DamagedShardError(BadFileError):
    """A shard that was read in full and is not valid Parquet."""


def generation_of(shard: FileInfo) -> int:
    match = _GENERATION.match(os.path.basename(shard.path))
    return int(match[0]) if match else 0


@dataclass(frozen=True)
class ShardFolder:
    """`CATALOGUE/tracks/`. `location` is the catalogue's absolute path or URL."""

    location: str
    storage: Storage = LOCAL

    @property
    def tracks(self) -> str:
        return join(self.location, "tracks")

    @property
    def staging(self) -> str:
        """Where files are written. Polars refuses a folder that holds anything but Parquet."""
        return join(self.location, "work")

    @property
    def empty_shard(self) -> str:
        """A shard with no rows, which lets every tool open a catalogue that has no others."""
        return join(self.tracks, _EMPTY_SHARD)

    def shards(self) -> list[FileInfo]:
        """The shards, oldest first."""
        earlier = self._listing()
        # A listing made during a merge can miss both the merged shard and its parts.
        while not earlier <= (later := self._listing()):
            earlier = later
        return sorted(later, key=lambda shard: (generation_of(shard), shard.path))

    def _listing(self) -> set[FileInfo]:
        return {
            file
            for file in self.storage.files(self.tracks)
            if file.path.endswith(".parquet") and os.path.basename(file.path)[0] not in "._"
        }

    def next_generation(self) -> int:
        """Microseconds since 1970, or more if the clock has gone back."""
        latest = max(map(generation_of, self._listing()), default=0)
        return max(time.time_ns() // 1000, latest + 1)

    def create(self) -> None:
        """Make the catalogue if it is not there, and refuse one of a newer format."""
        if shards := self.shards():
            with self.open(shards[0].path) as shard:
                if shards[0].path == self.empty_shard and is_current(shard):
                    return
        self._publish(self.empty_shard, [])

    def write(self, tables: Iterable[pa.Table], generation: int) -> None:
        """Publish one shard. It holds only a row group in memory."""
        name = f"{generation:016d}-{secrets.token_hex(6)}.parquet"
        self._publish(join(self.tracks, name), tables)

    def _publish(self, path: str, tables: Iterable[pa.Table]) -> None:
        with (
            self.storage.publish(path, staging=self.staging) as file,
            pq.ParquetWriter(file, SCHEMA, compression="zstd", write_page_checksum=True) as writer,
        ):
            for group in _row_groups(tables):
                writer.write_table(group)

    @contextmanager
    def open(self, path: str) -> Iterator[pq.ParquetFile]:
        """Open a shard whose format this release knows."""
        with self.storage.open(path) as file:
            try:
                shard = pq.ParquetFile(file, page_checksum_verification=True)
                _check_format(shard, path)
                yield shard
            except _UNREADABLE:
                _check_contents(self.storage.read(path), path)
                raise

    def verify(self, path: str) -> None:
        """Read a whole shard, and raise `DamagedShardError` if any of it is damaged."""
        _check_contents(self.storage.read(path), path)

    def set_aside(self, path: str) -> str:
        """Move a damaged shard out of the table, but for its sound rows. Returns its new place."""
        place = join(self.location, "damaged", f"{os.path.basename(path)}.damaged")
        data = self.storage.read(path)
        self.storage.write(place, data)
        if groups := _sound_groups(data):
            self.write(groups, generation_of(FileInfo(path, 0, 0)))
        self.storage.delete(path)
        return place


def is_current(shard: pq.ParquetFile) -> bool:
    """Whether a shard has just the columns that this release writes."""
    return bool(shard.schema_arrow.equals(SCHEMA))


def read_columns(
    shard: pq.ParquetFile, columns: Sequence[str], group: int | None = None
) -> pa.Table:
    """Columns of a shard, or of one row group. Those that an older format lacks are null."""
    held = set(shard.schema_arrow.names)
    groups = range(shard.num_row_groups) if group is None else [group]
    wanted = [name for name in dict.fromkeys(["track_id", *columns]) if name in held]
    table = shard.read_row_groups(groups, wanted, use_threads=False)
    schema = pa.schema([SCHEMA.field(name) for name in columns], SCHEMA.metadata)
    return pa.table(
        [table[f.name] if f.name in held else pa.nulls(len(table), f.type) for f in schema], schema
    )


def read_row(shard: pq.ParquetFile, row: int, columns: Sequence[str]) -> pa.Table:
    """One row of a shard, as a table."""
    for group in range(shard.num_row_groups):
        rows = shard.metadata.row_group(group).num_rows
        if row < rows:
            return read_columns(shard, columns, group).slice(row, 1)
        row -= rows
    raise IndexError("the shard has no such row")


def _check_format(shard: pq.ParquetFile, path: str) -> None:
    version = (shard.metadata.metadata or {}).get(FORMAT_KEY, b"")
    if not version.isdigit():
        raise DrumbeamError(f"{path}: drumbeam did not write this file; move it out of the folder")
    if int(version) > FORMAT_VERSION:
        raise DrumbeamError(
            f"{path}: the catalogue has format version {int(version)}, which is newer than this "
            f"drumbeam's {FORMAT_VERSION}; upgrade drumbeam"
        )


def _check_contents(data: bytes, path: str) -> None:
    try:
        shard = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        for group in range(shard.num_row_groups):
            shard.read_row_group(group, use_threads=False)
    except MemoryError:
        raise
    except _UNREADABLE as error:
        advice = "run `drumbeam index --verify` on its sources to mend it"
        raise DamagedShardError(path, f"this part of the catalogue is damaged; {advice}") from error


def _sound_groups(data: bytes) -> list[pa.Table]:
    groups = []
    with suppress(*_UNREADABLE):
        shard = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        for group in range(shard.num_row_groups):
            with suppress(*_UNREADABLE):
                groups.append(read_columns(shard, SCHEMA.names, group))
    return groups


def _row_groups(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    held: list[pa.Table] = []
    rows = size = 0
    for table in tables:
        while len(table):
            part, table = table.slice(0, _GROUP_ROWS - rows), table.slice(_GROUP_ROWS - rows)
            held.append(part)
            rows, size = rows + len(part), size + part.nbytes
            if rows == _GROUP_ROWS or size >= _GROUP_BYTES:
                yield pa.concat_tables(held)
                held, rows, size = [], 0, 0
    if held:
        yield pa.concat_tables(held)
