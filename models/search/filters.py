"""The one set of filters, for every command and the explorer."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..catalogue.genres import genre_key, tag_keys
from ..catalogue.reader import Catalogue
from ..catalogue.schema import SCHEMA
from ..core.arrays import Bools
from ..core.errors import UsageError
from .predicted_genres import predicted_genres, read_predictions
from .text import folded, has_words

Names = str | Sequence[str] | None
TempoRange = tuple[float | None, float | None] | None
Swing = Literal["straight", "light", "swung"]
Rows: TypeAlias = pa.Table | pa.RecordBatch

SWINGS: dict[Swing, tuple[float, float]] = {
    "straight": (0.0, 0.54),
    "light": (0.54, 0.6),
    "swung": (0.6, np.inf),
}
"""Each name's range of the `swing` column, without its upper end."""

_WORDS_FROM = ["title", "artist", "album", "genre", "style", "source"]
_STORED = {
    "bpm": ["bpm"],
    "style": ["style"],
    "genre": ["genre"],
    "text": _WORDS_FROM,
    "swing": ["swing"],
    "breaks": ["breaks"],
}
FILTERED_COLUMNS = ["track_id", "bpm", "swing", "breaks", *_WORDS_FROM]
"""The catalogue's columns that `filter_columns` reads."""


@dataclass(frozen=True)
class Filters:
    """A track must pass each that is given. One of several styles or genres is enough.

    `bpm` is a range, whose ends count and may be None. `genre` is the tag, or the prediction for a
    track with no tag. Each word of `text` must be in the title, artist, album, genre tag or style,
    or in the name of the file or of its two nearest folders. `breaks` asks for some, or for none.
    """

    bpm: TempoRange = None
    style: Names = None
    genre: Names = None
    text: str | None = None
    swing: Swing | None = None
    breaks: bool | None = None

    def __post_init__(self) -> None:
        low, high = self._tempos()
        if not low <= high:
            raise UsageError(f"the tempo range is {low:g} to {high:g}; give the lower first")
        if self.swing is not None and self.swing not in SWINGS:
            raise UsageError(f"there is no swing {self.swing!r}; choose one of {', '.join(SWINGS)}")

    def _tempos(self) -> tuple[float, float]:
        low, high = self.bpm or (None, None)
        return low or 0, np.inf if high is None else high

    @property
    def given(self) -> list[str]:
        """The names of the filters that are in use."""
        return [name for name in _STORED if getattr(self, name) is False or getattr(self, name)]

    def masks(self, columns: Rows) -> dict[str, Bools]:
        """For each filter in use, by its name, which rows of `filter_columns` pass it."""
        return {name: self._mask(name, columns[name]) for name in self.given}

    def passing(self, columns: Rows) -> Bools:
        """Which rows of `filter_columns` pass every filter."""
        passed = np.ones(len(columns), bool)
        for mask in self.masks(columns).values():
            passed &= mask
        return passed

    def _mask(self, name: str, column: pa.Array) -> Bools:
        if name == "text":
            return has_words(column, self.text or "")
        if name in ("style", "genre"):
            return _has_one_of(column, getattr(self, name))
        values = column.to_numpy(zero_copy_only=False)
        passed: Bools
        if name == "bpm":
            low, high = self._tempos()
            passed = (values >= np.float32(low)) & (values <= np.float32(high))
        elif name == "swing":
            low, high = SWINGS[self.swing or "straight"]
            passed = (values >= np.float32(low)) & (values < np.float32(high))
        else:
            passed = values == self.breaks
        return passed


def filter_columns(
    rows: Rows, predicted: pa.Array | None = None, names: Sequence[str] = tuple(_STORED)
) -> pa.Table:
    """What the filters compare, as a column under each one's name, to be kept for many searches.

    `rows` has the `FILTERED_COLUMNS`, and `predicted` is their `predicted_genres`.
    """
    derived: dict[str, Callable[[], pa.Array]] = {
        "genre": lambda: _labels(
            rows["genre"] if predicted is None else pc.coalesce(predicted, rows["genre"])
        ),
        "style": lambda: _labels(rows["style"]),
        "text": lambda: _words(rows),
        "breaks": lambda: pc.greater(pc.list_value_length(rows["breaks"]).fill_null(0), 0),
    }
    return pa.table({name: derived[name]() if name in derived else rows[name] for name in names})


def matching_batches(
    catalogue: Catalogue, filters: Filters, columns: Sequence[str]
) -> Iterator[pa.Table]:
    """Some columns of the tracks that were analyzed and pass the filters, a shard at a time.

    Besides the catalogue's own, a column may be `predicted_genre`: null for a tagged track.
    """
    return _matching(catalogue.batches, catalogue, filters, columns)


def _matching(
    tables: Callable[[list[str]], Iterable[pa.Table]],
    catalogue: Catalogue,
    filters: Filters,
    columns: Sequence[str],
) -> Iterator[pa.Table]:
    predicts = "genre" in filters.given or "predicted_genre" in columns
    predictions = read_predictions(catalogue) if predicts else None
    read = [name for name in columns if name != "predicted_genre"]
    read += ["status", *(column for name in filters.given for column in _STORED[name])]
    for rows in tables(read + ["track_id", "genre"] * predicts):
        predicted = None if predictions is None else predicted_genres(rows, predictions)
        if predicted is not None:
            rows = rows.append_column("predicted_genre", predicted)
        passed = pc.equal(rows["status"], "ok").fill_null(False).to_numpy()
        if filters.given:
            passed = passed & filters.passing(filter_columns(rows, predicted, filters.given))
        if passed.any():
            yield rows.select(list(dict.fromkeys(columns))).filter(passed)


def matching_tracks(catalogue: Catalogue, filters: Filters, columns: Sequence[str]) -> pa.Table:
    """The rows of `matching_batches` as one table, in no set order."""
    # One read is quicker, but a column such as `hits` may fit in memory only once it is filtered.
    large = any(pa.types.is_nested(field.type) for field in SCHEMA if field.name in columns)
    read = catalogue.batches if large else lambda names: [catalogue.read(names).combine_chunks()]
    if tables := list(_matching(read, catalogue, filters, columns)):
        return pa.concat_tables(tables)
    schema = SCHEMA.append(pa.field("predicted_genre", pa.string()))
    return schema.empty_table().select(list(dict.fromkeys(columns)))


def _words(rows: Rows) -> pa.Array:
    # Folders often name the artist and the album. Those further up are the same for all tracks.
    paths = pc.replace_substring(rows["source"], "\\", "/") if os.name == "nt" else rows["source"]
    parts = pc.split_pattern(paths, "/", max_splits=3, reverse=True)
    nearest = pc.list_slice(parts, 1)
    texts = [rows[name] for name in _WORDS_FROM[:-1]] + [pc.binary_join(nearest, "/")]
    return folded(pc.binary_join_element_wise(*texts, "\n", null_handling="replace"))


def _labels(column: pa.Array | pa.ChunkedArray) -> pa.DictionaryArray:
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return whole.dictionary_encode()


def _has_one_of(column: pa.Array | pa.ChunkedArray, names: str | Sequence[str]) -> Bools:
    wanted = {genre_key(name) for name in ([names] if isinstance(names, str) else names)}
    labels = _labels(column)
    tags = labels.dictionary.to_pylist()
    passes = np.array([not wanted.isdisjoint(tag_keys(tag)) for tag in tags] + [False])
    passed: Bools = passes[labels.indices.fill_null(len(tags)).to_numpy()]
    return passed
