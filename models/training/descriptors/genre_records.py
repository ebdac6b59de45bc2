"""Finished records whose genre is known."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools
from ...evaluation.records import index_rows


class GenreRecord(NamedTuple):
    path: Path
    genre: str


def genre_records(folders: Iterable[Path]) -> list[GenreRecord]:
    """The files in each folder that its `index.csv`, or its parent's, gives a genre.

    The index has the columns `path`, which is relative to it, and `genre`.
    """
    rows = (each for folder in folders for each in index_rows(folder))
    found = {GenreRecord(path, row.get("genre", "").strip()) for path, row in rows}
    return sorted(record for record in found if record.genre)


def halves(labels: Sequence[str]) -> tuple[Bools, Bools]:
    """Two folds: the first and the second half of each label's items.

    Records have no artists here, but in the order of their paths an artist's lie together.
    """
    names, first = np.array(labels), np.zeros(len(labels), bool)
    for label in set(labels):
        items = np.flatnonzero(names == label)
        first[items[: len(items) // 2]] = True
    return first, ~first
