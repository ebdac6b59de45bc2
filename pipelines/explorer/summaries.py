"""The few columns of each track that the table, the map and search results show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.core.hits import DRUMS
from ...models.descriptors.pattern_text import Pattern, pattern_cells

_AS_STORED = ["track_id", "source", "artist", "album", "genre", "style", "bpm", "swing"]
_AS_STORED += ["duration_s", "has_drums"]
READ_COLUMNS = [*_AS_STORED, "status", "error", "title", "breaks", "pattern"]

_LEVELS = 100


def folded(text: pa.Array) -> pa.Array:
    """Text with no case and no accents, for matching and sorting."""
    lower = pc.utf8_lower(pc.utf8_normalize(text, "NFKD"))
    return pc.replace_substring_regex(lower, r"[\x{300}-\x{36f}]", "")


def _in_percent(steps: pa.ListArray) -> pa.ListArray:
    values = pc.round(pc.multiply(steps.values, pa.scalar(_LEVELS, pa.float32())))
    return pa.ListArray.from_arrays(steps.offsets, values.cast(pa.uint8(), safe=False))


def summarize(rows: pa.Table) -> pa.Table:
    """Turn `READ_COLUMNS` into about 0.7 kB a track, so that a collection fits in memory."""
    stored = {name: rows[name].combine_chunks() for name in READ_COLUMNS}
    stem = pc.replace_substring_regex(stored["source"], r"(?s)^.*[/\\]|\.[^./\\]*$", "")
    name = pc.coalesce(stored["title"], stem)
    # Folders often name the artist and the album. Those further up are the same for all tracks.
    place = pc.extract_regex(stored["source"], r"(?P<tail>(?:[^/]*/){0,2}[^/]*)$").field("tail")
    texts = [name, stored["artist"], stored["album"], stored["genre"], stored["style"], place]
    return pa.table(
        {column: stored[column] for column in (*_AS_STORED, "status", "error")}
        | {
            "name": name,
            "breaks": pc.list_value_length(stored["breaks"]).fill_null(0),
            "words": folded(pc.binary_join_element_wise(*texts, "\n", null_handling="replace")),
        }
        | {drum: _in_percent(stored["pattern"].field(drum)) for drum in DRUMS}
    )


def grid_of(pattern: Pattern | None) -> dict[str, list[list[float]]] | None:
    """A pattern as the page draws it: for each drum, 3 or 4 cells for each beat."""
    if pattern is None:
        return None
    return dict(zip(DRUMS, pattern_cells(pattern).astype(float).round(2).tolist(), strict=True))


def as_json(summaries: pa.Table, rows: Sequence[int]) -> list[dict[str, Any]]:
    """Some rows of what `summarize` made, as the API gives them."""
    shown = summaries.select([*_AS_STORED, "name", "breaks", *DRUMS]).take(
        pa.array(rows, pa.int64())
    )
    tracks: list[dict[str, Any]] = shown.drop_columns(list(DRUMS)).to_pylist()
    for track, *steps in zip(tracks, *(shown[drum].to_numpy() for drum in DRUMS), strict=True):
        track["grid"] = grid_of(np.stack(steps) / _LEVELS if len(steps[0]) else None)
    return tracks
