"""Follow a catalogue that may change while it is served."""

import hashlib
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, get_args

import pyarrow as pa
from starlette.exceptions import HTTPException

from ...models.catalogue.ledger import Ledger
from ...models.catalogue.reader import Catalogue
from ...models.catalogue.schema import SCHEMA
from ...models.catalogue.shards import ShardFolder, read_columns
from ...models.core.errors import DrumbeamError
from ...models.io.storage import FileInfo
from ...models.search.predicted_genres import predictions_file, read_predictions
from ...models.search.query import Query
from ...models.search.searcher import Searcher
from .collection import Collection
from .drum_map import DrumMap, MapKind
from .summaries import READ_COLUMNS, summarize

_FRESH_S = 2.0
_NO_SUCH_TRACK = "This catalogue has no such track. It may have been moved or removed."


class Library:
    """A catalogue with its collection, searcher and maps. Threads may share it."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.maps = {kind: DrumMap(catalogue, kind) for kind in get_args(MapKind)}
        self._folder = ShardFolder(catalogue.location, catalogue.storage)
        self._ledger: Ledger | None = None
        self._shards: dict[FileInfo, pa.Table] = {}
        self._collection = self._read()
        self._checked_s = time.monotonic()
        self._reading, self._indexing = threading.Lock(), threading.Lock()
        self._searcher: tuple[str, Searcher] | None = None

    def collection(self, *, fresh: bool = False) -> Collection:
        """The tracks as they were moments ago, or with `fresh` as they are now."""
        due = fresh or time.monotonic() - self._checked_s > _FRESH_S
        # While one request reads the changes, the others go on with what there is.
        if due and self._reading.acquire(blocking=fresh):
            try:
                self.catalogue.refresh()
                if self._version() != self._collection.version:
                    self._collection = self._read()
                self._checked_s = time.monotonic()
            finally:
                self._reading.release()
        return self._collection

    def searcher(self) -> Searcher:
        """A searcher that is at least as new as the collection."""
        version = self.collection().version
        with self._indexing:
            if self._searcher is None or self._searcher[0] != version:
                self._searcher = version, Searcher(self.catalogue.location, self.catalogue.storage)
            return self._searcher[1]

    def prepare_search(self) -> None:
        """Open the first searcher before it is asked for. A search reports what goes wrong."""
        if self._searcher is None and not self._indexing.locked():
            with suppress(DrumbeamError, OSError):
                self.searcher().similar(Query.from_pattern("kick:x..."))

    def summary(self, track_id: str) -> dict[str, Any]:
        """The summary of a track that was read."""
        for fresh in (False, True):
            if found := self.collection(fresh=fresh).summaries([track_id]):
                return found[track_id]
        raise HTTPException(404, _NO_SUCH_TRACK)

    def row(self, track_id: str, columns: Sequence[str]) -> dict[str, Any]:
        """Some stored columns of a track that was read, and what its summary derives from them."""
        summary = self.summary(track_id)
        row = self.catalogue.row(track_id, columns)
        if row is None:
            raise HTTPException(404, _NO_SUCH_TRACK)
        return row | {key: summary[key] for key in ("name", "genres", "predicted_genre")}

    def _version(self) -> str:
        """Changes with the rows, and when `drumbeam tag` has run."""
        state = self.catalogue.version, predictions_file(self.catalogue)
        return hashlib.sha256(ascii(state).encode()).hexdigest()[:16]

    def _read(self) -> Collection:
        """Shards never change, so only those that are new are read."""
        while True:
            version, shards = self._version(), self.catalogue.shards
            try:
                ledger = self._ledger = Ledger(self._folder, shards, earlier=self._ledger)
                for shard in set(shards) - self._shards.keys():
                    with self._folder.open(shard.path) as file:
                        self._shards[shard] = summarize(read_columns(file, READ_COLUMNS))
            except FileNotFoundError:
                # A job has merged the shard away.
                self.catalogue.refresh()
                if self.catalogue.shards == shards:
                    raise
                continue
            self._shards = {shard: self._shards[shard] for shard in shards}
            live = ledger.by_shard(ledger.counts)
            tables = [self._shards[shard].filter(rows) for shard, rows in live]
            summaries = pa.concat_tables([summarize(SCHEMA.empty_table()), *tables])
            return Collection(summaries, read_predictions(self.catalogue), version)
