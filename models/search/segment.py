"""A piece of the search index: what a search needs of every row of some shards."""

import os
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..catalogue.shards import ShardFolder, read_columns
from ..core.arrays import Bools, Floats, Ints
from ..descriptors.vectors import DIMENSIONS, vector_matrix
from ..io.storage import FileInfo
from .filters import FILTERED_COLUMNS, filter_columns
from .lines import LINES, line_columns
from .neighbours import EXACT_ROWS, InvertedFile, build_inverted_file, exact_candidates
from .text import folded

By = Literal["rhythm", "sound", "both", "mix"]

SPANS: dict[By, slice] = {
    "rhythm": slice(0, DIMENSIONS),
    "sound": slice(DIMENSIONS, 2 * DIMENSIONS),
    "both": slice(0, 2 * DIMENSIONS),
    "mix": slice(2 * DIMENSIONS, 3 * DIMENSIONS),
}
"""The columns of `Segment.vectors` that each kind of search compares."""

KINDS: tuple[By, ...] = ("rhythm", "sound", "mix")
"""The three vectors, in their order in `Segment.vectors`."""

_WIDTH = len(KINDS) * DIMENSIONS
_TEXTS = ["track_id", "source", "title", "artist", "fingerprint", "isrc"]
_LABELS = ["genre", "style", "analyzer", "status"]
_OTHERS = ["source_bytes", "bpm", "duration_s", "start_s", "swing"]


def shard_key(shard: FileInfo) -> str:
    """What tells a shard from any other, even in a copy of the catalogue."""
    return f"{os.path.basename(shard.path)}:{shard.size}"


@dataclass(frozen=True, eq=False)
class Segment:
    """It never changes. Which of its rows still count is kept apart from it."""

    shards: Mapping[str, int]
    """The keys of the shards whose rows these are, in order, each with its number of rows."""
    rows: pa.RecordBatch
    inverted: Mapping[By, InvertedFile]

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def vectors(self) -> Floats:
        """(rows, 3 * DIMENSIONS): the `KINDS` end to end. A missing one is zeros."""
        values: Floats = self.rows["vectors"].values.to_numpy()
        return values.reshape(-1, _WIDTH)

    @cached_property
    def usable(self) -> dict[By, Bools]:
        """The rows that have what each kind of search compares."""
        has = {by: self.rows[by].to_numpy(zero_copy_only=False) for by in KINDS}
        return has | {"both": has["rhythm"] & has["sound"]}

    def rows_with_id(self, identity: str) -> Ints:
        """The rows of a track, of which at most one still counts."""
        ids, order = self.rows["track_id"], self.rows["id order"].to_numpy()
        start, stop = (
            bisect(order, identity, key=lambda row: ids[int(row)].as_py() or "")
            for bisect in (bisect_left, bisect_right)
        )
        rows: Ints = order[start:stop]
        return rows

    def origin(self, row: int) -> tuple[str, int]:
        """The file name of a row's shard, and the row's number in it."""
        for key, size in self.shards.items():
            if row < size:
                return key.rpartition(":")[0], row
            row -= size
        raise IndexError("the segment has no such row")

    def candidates(
        self, by: By, queries: Floats, count: int, allowed: Bools, *, thorough: bool
    ) -> Ints:
        """Rows among which each query's best `count` are, with -1 for none."""
        choices = np.count_nonzero(allowed)
        if by not in self.inverted or choices <= max(EXACT_ROWS, 4 * count):
            return exact_candidates(self.vectors[:, SPANS[by]], queries, count, allowed)
        # The codes are coarse, so near ties may change places when they are scored again.
        return self.inverted[by].candidates(queries, 3 * count + 9, allowed, thorough=thorough)


def build_segment(folder: ShardFolder, shards: Sequence[FileInfo], row_count: int) -> Segment:
    """Read shards that hold `row_count` rows in all, and index them if they are many."""
    vectors = np.empty((row_count, _WIDTH), np.float32)
    tables, start = [], 0
    for shard in shards:
        with folder.open(shard.path) as file:
            table, shard_vectors = _read_shard(file)
        vectors[start : start + len(table)] = shard_vectors
        tables.append(table)
        start += len(table)

    table = pa.concat_tables(tables)
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    for name in [*_LABELS, *(f"{line} line" for line in LINES)]:
        columns[name] = columns[name].dictionary_encode()
    columns |= {by: pa.array(vectors[:, SPANS[by]].any(axis=1)) for by in KINDS}
    columns["id order"] = pc.sort_indices(columns["track_id"].fill_null("")).cast(pa.uint32())
    columns["vectors"] = pa.FixedSizeListArray.from_arrays(vectors.ravel(), _WIDTH)
    sizes = {shard_key(shard): len(part) for shard, part in zip(shards, tables, strict=True)}
    plain = Segment(sizes, pa.record_batch(columns), {})
    inverted = {
        by: InvertedFile(build_inverted_file(vectors[:, SPANS[by]], usable))
        for by, usable in plain.usable.items()
        if np.count_nonzero(usable) > EXACT_ROWS
    }
    return Segment(plain.shards, plain.rows, inverted)


def _read_shard(file: pq.ParquetFile) -> tuple[pa.Table, Floats]:
    """A shard's columns of a segment, and its vectors."""
    stored = [*_TEXTS, *_LABELS, *_OTHERS]
    others = [*FILTERED_COLUMNS, "has_drums", "pattern", "articulations"]
    others += [f"{by}_vector" for by in KINDS]
    table = read_columns(file, list(dict.fromkeys(stored + others)))
    vectors = np.hstack([vector_matrix(table[f"{by}_vector"]) for by in KINDS])
    vectors[:, SPANS["both"]] *= table["has_drums"].fill_null(True).to_numpy()[:, None]

    # The hits are most of a shard, and are needed only to place their articulations.
    articulations, played = table["articulations"], None
    if articulations.null_count < len(table):
        played = read_columns(file, ["hits", "beats", "downbeats"])
        played = played.append_column("articulations", articulations)
    columns = {name: table[name] for name in stored}
    columns |= line_columns(table["pattern"], played)
    derived = filter_columns(table, names=["text", "breaks"])
    columns |= {name: derived[name] for name in derived.column_names}
    names = [table[name].fill_null("") for name in ("title", "artist", "source")]
    columns["names"] = folded(pc.binary_join_element_wise(*names, "\0"))
    for name in [*_TEXTS, "text", "names"]:
        columns[name] = columns[name].cast(pa.large_string())
    return pa.table(columns), vectors
