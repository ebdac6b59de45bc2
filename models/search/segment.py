"""A piece of the search index: what a search needs of every row of some shards."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa

from ..catalogue.shards import ShardFolder, read_columns
from ..core.arrays import Bools, Floats, Ints
from ..descriptors.vectors import DIMENSIONS, vector_matrix
from ..io.storage import FileInfo
from .neighbours import EXACT_ROWS, InvertedFile, build_inverted_file, exact_candidates

By = Literal["rhythm", "sound", "both"]

SPANS: dict[By, slice] = {
    "rhythm": slice(0, DIMENSIONS),
    "sound": slice(DIMENSIONS, 2 * DIMENSIONS),
    "both": slice(0, 2 * DIMENSIONS),
}
"""The columns of `Segment.vectors` that each kind of search compares."""

_TEXTS = ["track_id", "source", "title", "artist"]
_LABELS = ["genre", "style", "analyzer", "status"]
_OTHERS = ["source_bytes", "bpm", "duration_s"]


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
        """(rows, 2 * DIMENSIONS): the rhythm, then the sound. A missing one is zeros."""
        values: Floats = self.rows["vectors"].values.to_numpy()
        return values.reshape(-1, 2 * DIMENSIONS)

    @cached_property
    def usable(self) -> dict[By, Bools]:
        """The rows that have what each kind of search compares."""
        rhythm, sound = (self.rows[by].to_numpy(zero_copy_only=False) for by in ("rhythm", "sound"))
        return {"rhythm": rhythm, "sound": sound, "both": rhythm & sound}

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
    vectors = np.empty((row_count, 2 * DIMENSIONS), np.float32)
    small = [*_TEXTS, *_LABELS, *_OTHERS]
    tables, start = [], 0
    for shard in shards:
        with folder.open(shard.path) as file:
            table = read_columns(file, [*small, "has_drums", "rhythm_vector", "sound_vector"])
        drums = table["has_drums"].fill_null(True).to_numpy()[:, None]
        for by in ("rhythm", "sound"):
            matrix = vector_matrix(table[f"{by}_vector"])
            vectors[start : start + len(table), SPANS[by]] = matrix * drums
        tables.append(table.select(small).combine_chunks())
        start += len(table)

    table = pa.concat_tables(tables)
    columns = {name: table[name].cast(pa.large_string()).combine_chunks() for name in _TEXTS}
    columns |= {name: table[name].combine_chunks().dictionary_encode() for name in _LABELS}
    columns |= {name: table[name].combine_chunks() for name in _OTHERS}
    columns |= {by: pa.array(vectors[:, SPANS[by]].any(axis=1)) for by in ("rhythm", "sound")}
    columns["vectors"] = pa.FixedSizeListArray.from_arrays(vectors.ravel(), 2 * DIMENSIONS)
    sizes = {shard_key(shard): len(part) for shard, part in zip(shards, tables, strict=True)}
    plain = Segment(sizes, pa.record_batch(columns), {})
    inverted = {
        by: InvertedFile(build_inverted_file(vectors[:, SPANS[by]], usable))
        for by, usable in plain.usable.items()
        if np.count_nonzero(usable) > EXACT_ROWS
    }
    return Segment(plain.shards, plain.rows, inverted)
