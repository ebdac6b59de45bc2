"""Drop the rows that no longer count, and merge small shards.

Each step publishes a shard before it deletes those that the rows came from. A run that dies in
between leaves some rows twice, and the next compaction drops one of each.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools
from ..io.storage import FileInfo
from .ledger import Ledger
from .schema import SCHEMA
from .shards import SHARD_BYTES, SHARD_ROWS, ShardFolder, generation_of, read_columns

MOST_SMALL_SHARDS = 8


@dataclass(frozen=True, eq=False)
class _Piece:
    """A shard, and which of its rows stay."""

    shard: FileInfo
    keep: Bools
    must_change: bool

    @property
    def fullness(self) -> float:
        """The share of a full shard that the rows that stay would fill."""
        rows = int(self.keep.sum())
        return max(rows / SHARD_ROWS, self.shard.size * rows / max(len(self.keep), 1) / SHARD_BYTES)


def superseded(ledger: Ledger, generation: int) -> set[str]:
    """The ids that files no longer have, now that a run of this generation has divided them anew.

    The ledger needs `source` and `start_s`. A passing failure supersedes nothing, and gives way.
    """
    rows = ledger.rows
    albums = pc.unique(rows["source"].filter(rows["start_s"].is_valid()))
    if not len(albums):
        return set()
    is_new = ledger.generations >= generation
    redone = pc.unique(rows["source"].filter(pc.and_(pc.is_in(rows["source"], albums), is_new)))
    positions = np.flatnonzero(pc.is_in(rows["source"], redone).to_numpy())
    # For each file: the ids of its old rows and of its new, with whether one of them is lasting.
    ids: dict[str, tuple[dict[str, bool], ...]] = defaultdict(lambda: ({}, {}))
    for position, row in zip(positions, rows.take(positions).to_pylist(), strict=True):
        side = ids[row["source"]][int(is_new[position])]
        side[row["track_id"]] = side.get(row["track_id"], False) or not row["transient"]
    dropped: set[str] = set()
    for old, new in ids.values():
        old_stay = any(old.values()) and not any(new.values())
        dropped |= new.keys() - old.keys() if old_stay else old.keys() - new.keys()
    return dropped


def compact(ledger: Ledger, check_lock: Callable[[], None], *, drop: Collection[str] = ()) -> None:
    """Leave one row for each track, and none for the track ids in `drop`."""
    folder = ledger.folder
    dropped = pc.is_in(ledger.rows["track_id"], pa.array(list(drop), pa.string())).to_numpy()
    pieces = [
        _Piece(shard, keep, not (len(keep) and keep.all() and ledger.is_current(shard)))
        for shard, keep in ledger.by_shard(ledger.counts & ~dropped)
        if shard.path != folder.empty_shard
    ]
    crowded = sum(piece.fullness < 0.5 for piece in pieces) > MOST_SMALL_SHARDS
    chosen = [piece for piece in pieces if piece.must_change or (crowded and piece.fullness < 0.5)]
    for group in _groups(chosen):
        if len(group) == 1 and not group[0].must_change:
            continue
        check_lock()
        if any(piece.keep.any() for piece in group):
            # Not a new generation: what another pipeline has written meanwhile must stay later.
            generation = max(generation_of(piece.shard) for piece in group)
            folder.write(_kept_rows(folder, group), generation)
            check_lock()
        for piece in group:
            folder.storage.delete(piece.shard.path)


def _groups(pieces: list[_Piece]) -> Iterator[list[_Piece]]:
    group: list[_Piece] = []
    fullness = 0.0
    for piece in pieces:
        if group and fullness + piece.fullness > 1:
            yield group
            group, fullness = [], 0.0
        group.append(piece)
        fullness += piece.fullness
    if group:
        yield group


def _kept_rows(folder: ShardFolder, pieces: list[_Piece]) -> Iterator[pa.Table]:
    for piece in pieces:
        if not piece.keep.any():
            continue
        with folder.open(piece.shard.path) as file:
            start = 0
            for group in range(file.num_row_groups):
                table = read_columns(file, SCHEMA.names, group)
                yield table.filter(piece.keep[start : start + len(table)])
                start += len(table)
