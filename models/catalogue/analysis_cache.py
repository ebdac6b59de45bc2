"""Find the analysis of audio that the catalogue already has under another name or other tags."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..core.errors import DrumbeamError
from ..io.storage import FileInfo
from .ledger import Ledger
from .schema import SCHEMA
from .shards import ShardFolder, read_row

_COLUMNS = ("fingerprint", "status", "analyzer")
# Dask unpickles its steps again for every batch, so the process has to keep the ledger.
_ledgers: dict[str, Ledger] = {}


@dataclass(frozen=True)
class AnalysisCache:
    """The shards from before a run, none of which is deleted until the run's end."""

    folder: ShardFolder
    shards: Sequence[FileInfo]
    analyzer: str
    """Rows of this analyzer come first."""
    any_analyzer: bool
    """Whether rows of another analyzer will do."""

    @cached_property
    def _ledger(self) -> Ledger:
        earlier = _ledgers.get(self.folder.location)
        if earlier is None or earlier.shards != list(self.shards):
            earlier = Ledger(self.folder, self.shards, _COLUMNS, earlier=earlier)
            _ledgers.clear()
            _ledgers[self.folder.location] = earlier
        return earlier

    def find(self, fingerprint: str) -> dict[str, Any] | None:
        """An `ok` row with this fingerprint, if there is one and it can be read."""
        try:
            ledger = self._ledger
            positions = ledger.find("fingerprint", fingerprint)
            rows = ledger.rows.take(positions).select(["status", "analyzer"]).to_pylist()
            usable = [
                (row["analyzer"] == self.analyzer, position)
                for row, position in zip(rows, positions, strict=True)
                if row["status"] == "ok" and (self.any_analyzer or row["analyzer"] == self.analyzer)
            ]
            if not usable:
                return None
            shard, number = ledger.place(int(max(usable)[1]))
            with self.folder.open(shard.path) as file:
                return dict(read_row(file, number, SCHEMA.names).to_pylist()[0])
        except (OSError, DrumbeamError):
            # The audio is at hand, and analysing it gives the same row.
            return None
