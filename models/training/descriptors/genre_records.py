"""Finished records whose genre is known."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools
from ...core.errors import BadFileError
from ...io.textfile import read_text

_INDEX = "index.csv"


class GenreRecord(NamedTuple):
    path: Path
    genre: str


def genre_records(folders: Iterable[Path]) -> list[GenreRecord]:
    """The files in each folder that its `index.csv`, or its parent's, gives a genre.

    The index has the columns `path`, which is relative to it, and `genre`.
    """
    found = set()
    for folder in map(Path.resolve, folders):
        index = next((p / _INDEX for p in (folder, folder.parent) if (p / _INDEX).is_file()), None)
        if index is None:
            continue
        rows = csv.DictReader(io.StringIO(read_text(index)))
        if "path" not in (rows.fieldnames or ()):
            raise BadFileError(str(index), "it has no column `path`; head two `path` and `genre`")
        for row in rows:
            path, genre = index.parent / row["path"], (row.get("genre") or "").strip()
            if genre and path.is_relative_to(folder):
                found.add(GenreRecord(path, genre))
    return sorted(found)


def halves(labels: Sequence[str]) -> tuple[Bools, Bools]:
    """Two folds: the first and the second half of each label's items.

    Records have no artists here, but in the order of their paths an artist's lie together.
    """
    names, first = np.array(labels), np.zeros(len(labels), bool)
    for label in set(labels):
        items = np.flatnonzero(names == label)
        first[items[: len(items) // 2]] = True
    return first, ~first
