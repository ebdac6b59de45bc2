"""The few columns of each track that the table, the map and search results show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.catalogue.genres import genres_in
from ...models.core.hits import DRUMS
from ...models.descriptors.pattern_text import Pattern, pattern_cells
from ...models.search.filters import filter_columns

_AS_STORED = ["track_id", "source", "artist", "album", "genre", "style", "bpm", "swing"]
_AS_STORED += ["start_s", "duration_s", "has_drums"]
READ_COLUMNS = [*_AS_STORED, "status", "error", "title", "breaks", "pattern"]

_LEVELS = 100


def _in_percent(steps: pa.ListArray) -> pa.ListArray:
    values = pc.round(pc.multiply(steps.values, pa.scalar(_LEVELS, pa.float32())))
    return pa.ListArray.from_arrays(steps.offsets, values.cast(pa.uint8(), safe=False))


def summarize(rows: pa.Table) -> pa.Table:
    """Turn `READ_COLUMNS` into about 0.7 kB a track, so that a collection fits in memory."""
    stored = {name: rows[name].combine_chunks() for name in READ_COLUMNS}
    stem = pc.replace_substring_regex(stored["source"], r"(?s)^.*[/\\]|\.[^./\\]*$", "")
    name = pc.coalesce(stored["title"], stem)
    return pa.table(
        {column: stored[column] for column in (*_AS_STORED, "status", "error")}
        | {
            "name": name,
            "breaks": pc.list_value_length(stored["breaks"]).fill_null(0),
            "text": filter_columns(rows, names=["text"])["text"],
        }
        | {drum: _in_percent(stored["pattern"].field(drum)) for drum in DRUMS}
    )


def grid_of(pattern: Pattern | None) -> dict[str, list[list[float]]] | None:
    """A pattern as the page draws it: for each drum, 3 or 4 cells for each beat."""
    if pattern is None:
        return None
    return dict(zip(DRUMS, pattern_cells(pattern).astype(float).round(2).tolist(), strict=True))


def as_json(summaries: pa.Table, rows: Sequence[int]) -> list[dict[str, Any]]:
    """Some rows of what `summarize` made, with a `predicted_genre`, as the API gives them."""
    columns = [*_AS_STORED, "name", "breaks", "predicted_genre", *DRUMS]
    shown = summaries.select(columns).take(pa.array(rows, pa.int64()))
    tracks: list[dict[str, Any]] = shown.drop_columns(list(DRUMS)).to_pylist()
    for track, *steps in zip(tracks, *(shown[drum].to_numpy() for drum in DRUMS), strict=True):
        track["genres"] = genres_in(track["genre"])
        track["grid"] = grid_of(np.stack(steps) / _LEVELS if len(steps[0]) else None)
    return tracks
