"""Read a catalogue, even while a job is writing to it."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import UsageError
from ..io.storage import LOCAL, FileInfo, Storage, absolute, is_url
from .ledger import Ledger
from .schema import SCHEMA
from .shards import ShardFolder, read_columns, read_row

_Result = TypeVar("_Result")


class Catalogue:
    """A catalogue as it was when opened, with one row for each source. Threads may share it.

    If a job merges away a shard that a call needs, the call goes on in the catalogue as it is then.

    >>> Catalogue("catalogue").read(["source", "bpm"])  # doctest: +SKIP
    """

    def __init__(self, location: str | os.PathLike[str], storage: Storage = LOCAL) -> None:
        self.location = absolute(location)
        self.storage = storage
        if is_url(self.location) and isinstance(storage, type(LOCAL)):
            raise UsageError(f"{self.location}: pass storage=drumbeam.transforms.storage_for(url)")
        self._folder = ShardFolder(self.location, storage)
        self._ledger: Ledger | None = None
        self.shards: list[FileInfo] = []
        self.refresh()
        self._retrying(self._check_format)

    def _check_format(self) -> None:
        for shard in {self.shards[0], self.shards[-1]}:
            with self._folder.open(shard.path):
                pass

    def refresh(self) -> bool:
        """Move on to the catalogue as it is now, and tell whether it has changed."""
        try:
            shards = self._folder.shards()
        except NotADirectoryError:
            shards = []
        if not shards:
            raise UsageError(
                f"{self.location}: there is no catalogue here; give the folder that "
                "`drumbeam index --out` made"
            )
        changed = shards != self.shards
        self.shards = shards
        return changed

    @property
    def version(self) -> str:
        """A digest that changes whenever the rows or their order may have."""
        files = [(os.path.basename(shard.path), shard.size) for shard in self.shards]
        return hashlib.sha256(repr(files).encode()).hexdigest()[:16]

    def __len__(self) -> int:
        return int(self._retrying(self._current_ledger).counts.sum())

    def read(self, columns: Sequence[str] | None = None) -> pa.Table:
        """The whole table, or some of its columns, with failed rows too."""
        names = _checked(columns)
        if self._ledger is None and columns is not None:
            # A ledger of these columns opens each shard once, and not a second time to read them.
            ledger = self._retrying(lambda: Ledger(self._folder, self.shards, names))
            return ledger.counting.select(names)
        tables = self._retrying(lambda: list(self._tables(names)))
        return pa.concat_tables(tables or [SCHEMA.empty_table().select(names)])

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """The rows of `read`, a shard at a time."""
        names = _checked(columns)
        given: list[pa.Array] = []
        while True:
            seen = pa.concat_arrays(given) if given else None
            shards = self.shards
            try:
                for table in self._tables(list(dict.fromkeys([*names, "track_id"]))):
                    if seen is not None:
                        table = table.filter(pc.invert(pc.is_in(table["track_id"], seen)))
                    given.extend(table["track_id"].chunks)
                    yield table.select(names)
                return
            except FileNotFoundError:
                if not self._moved_on_from(shards):
                    raise

    def row(self, track_id: str, columns: Sequence[str] | None = None) -> dict[str, Any] | None:
        """One track's row, if the catalogue has it."""
        names = _checked(columns)

        def fetch() -> dict[str, Any] | None:
            ledger = self._current_ledger()
            for position in ledger.find("track_id", track_id):
                shard, number = ledger.place(position)
                with self._folder.open(shard.path) as file:
                    return dict(read_row(file, number, names).to_pylist()[0])
            return None

        return self._retrying(fetch) if track_id.isascii() else None

    def _current_ledger(self) -> Ledger:
        ledger, shards = self._ledger, self.shards
        if ledger is None or ledger.shards != shards:
            ledger = self._ledger = Ledger(self._folder, shards, earlier=ledger)
        return ledger

    def _tables(self, names: Sequence[str]) -> Iterator[pa.Table]:
        ledger = self._current_ledger()
        for shard, counts in ledger.by_shard(ledger.counts):
            if counts.any():
                with self._folder.open(shard.path) as file:
                    table = read_columns(file, names)
                yield table if counts.all() else table.filter(counts)

    def _retrying(self, action: Callable[[], _Result]) -> _Result:
        while True:
            shards = self.shards
            try:
                return action()
            except FileNotFoundError:
                if not self._moved_on_from(shards):
                    raise

    def _moved_on_from(self, shards: list[FileInfo]) -> bool:
        self.refresh()
        return self.shards != shards


def _checked(columns: Sequence[str] | None) -> list[str]:
    if columns is None:
        return list(SCHEMA.names)
    if isinstance(columns, str):
        raise UsageError(f"columns are a list of names; pass [{columns!r}]")
    if unknown := set(columns) - set(SCHEMA.names):
        raise UsageError(f"the catalogue has no column {min(unknown)!r}; see docs/catalogue.md")
    return list(dict.fromkeys(columns))
