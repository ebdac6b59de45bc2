"""Which rows a catalogue holds, where each lies, and which of them count."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Ints
from ..io.storage import FileInfo, is_url
from .schema import SCHEMA
from .shards import ShardFolder, generation_of, is_current, read_columns

_PARALLEL_REQUESTS = 8


@dataclass(frozen=True, eq=False)
class _Part:
    rows: pa.Table
    current: bool


class Ledger:
    """Small columns of every row of some shards, in the shards' order.

    A source has several rows from the moment it is analysed again until the next compaction. The
    latest counts, except that a passing failure never displaces another row.
    """

    def __init__(
        self,
        folder: ShardFolder,
        shards: Sequence[FileInfo],
        columns: Sequence[str] = (),
        *,
        earlier: "Ledger | None" = None,
    ) -> None:
        """Read the shards, other than those that `earlier`, with the same columns, has read."""
        self.folder = folder
        self.shards = list(shards)
        self._columns = list(dict.fromkeys(["track_id", "transient", *columns]))
        known = earlier._parts if earlier else {}
        unread = [shard for shard in shards if shard not in known]
        if is_url(folder.location):
            with ThreadPoolExecutor(_PARALLEL_REQUESTS) as pool:
                read = list(pool.map(self._read, unread))
        else:
            read = [self._read(shard) for shard in unread]
        known = known | dict(zip(unread, read, strict=True))
        self._parts: dict[FileInfo, _Part] = {shard: known[shard] for shard in shards}
        tables = [part.rows for part in self._parts.values()]
        self._starts = np.cumsum([0, *map(len, tables)])
        self.rows = pa.concat_tables(tables or [SCHEMA.empty_table().select(self._columns)])

    def _read(self, shard: FileInfo) -> _Part:
        with self.folder.open(shard.path) as file:
            return _Part(read_columns(file, self._columns).combine_chunks(), is_current(file))

    def renewed(self) -> "Ledger":
        """The ledger of the catalogue as it is now."""
        return Ledger(self.folder, self.folder.shards(), self._columns, earlier=self)

    @cached_property
    def counts(self) -> Bools:
        """For each row, whether it is the one that stands for its source."""
        ids = self.rows["track_id"]
        sources = pc.index_in(ids, pc.unique(ids)).to_numpy()
        lasting = ~self.rows["transient"].fill_null(False).to_numpy()
        rank = np.arange(len(ids)) + len(ids) * lasting
        best = np.zeros(len(ids), rank.dtype)
        np.maximum.at(best, sources, rank)
        counts: Bools = rank == best[sources]
        return counts

    @cached_property
    def counting(self) -> pa.Table:
        """One row for each source."""
        return self.rows if self.counts.all() else self.rows.filter(self.counts)

    @cached_property
    def generations(self) -> Ints:
        """For each row, that of its shard."""
        generations = np.array([generation_of(shard) for shard in self.shards], np.int64)
        return np.repeat(generations, np.diff(self._starts))

    def by_shard(self, values: Bools) -> Iterator[tuple[FileInfo, Bools]]:
        """Each shard with its share of `values`, which has an entry for each row."""
        for index, shard in enumerate(self.shards):
            yield shard, values[self._starts[index] : self._starts[index + 1]]

    def is_current(self, shard: FileInfo) -> bool:
        """Whether a shard has just the columns that this release writes."""
        return self._parts[shard].current

    def find(self, column: str, value: str) -> Ints:
        """The positions of the rows that count and hold this value."""
        equal = pc.equal(self.rows[column], value).fill_null(False).to_numpy()
        return np.flatnonzero(equal & self.counts)

    def place(self, position: int) -> tuple[FileInfo, int]:
        """The shard of a row, and the row's number in it."""
        index = int(np.searchsorted(self._starts, position, side="right")) - 1
        return self.shards[index], int(position - self._starts[index])
