"""Find the analysis of audio that the catalogue already has under another name or other tags."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..core.errors import DrumbeamError
from ..io.storage import FileInfo
from .contents import Contents
from .ledger import Ledger
from .schema import SCHEMA
from .shards import ShardFolder, read_row

_COLUMNS = ("fingerprint", "status", "analyzer", "start_s", "duration_s", "analyzed_at")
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

    def find(self, contents: Contents) -> tuple[dict[str, Any], ...]:
        """The `ok` rows of this audio with these tracks, if it has them and they can be read."""
        if contents.fingerprint is None:
            return ()
        try:
            readings = self._readings(contents.fingerprint)
            usable = [rows for rows in readings if self._serves(rows, contents)]
            best = max(reversed(usable), key=self._is_own) if usable else []
            return tuple(self._whole_row(row["position"]) for row in best)
        except (OSError, DrumbeamError):
            # The audio is at hand, and analysing it gives the same rows.
            return ()

    def _readings(self, fingerprint: str) -> list[list[dict[str, Any]]]:
        """Each whole file's row alone, and the rows of each album together, the oldest first."""
        positions = self._ledger.find("fingerprint", fingerprint)
        readings = defaultdict(list)
        for position, row in zip(
            positions.tolist(), self._ledger.rows.take(positions).to_pylist(), strict=True
        ):
            key = position if row["start_s"] is None else row["analyzed_at"]
            readings[key].append(row | {"position": position})
        return [sorted(rows, key=lambda row: row["start_s"] or 0) for rows in readings.values()]

    def _is_own(self, rows: list[dict[str, Any]]) -> bool:
        return all(row["analyzer"] == self.analyzer for row in rows)

    def _serves(self, rows: list[dict[str, Any]], contents: Contents) -> bool:
        if rows[0]["start_s"] is None:
            contents = contents.fitted(rows[0]["duration_s"] or math.inf)
        starts_s: Sequence[float | None]
        starts_s = [track.start_s for track in contents.tracks] if contents.tracks else [None]
        return (
            [row["start_s"] for row in rows] == starts_s
            and all(row["status"] == "ok" for row in rows)
            and (self.any_analyzer or self._is_own(rows))
        )

    def _whole_row(self, position: int) -> dict[str, Any]:
        shard, number = self._ledger.place(position)
        with self.folder.open(shard.path) as file:
            return dict(read_row(file, number, SCHEMA.names).to_pylist()[0])
