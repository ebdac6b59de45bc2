"""Turn Python values into rows of the table."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.errors import UsageError
from ..core.hits import ARTICULATIONS, DRUMS, Hits
from ..core.metre import Metre
from .identity import name_columns, path_of
from .schema import SCHEMA

_EMPTY_ROW = dict.fromkeys(SCHEMA.names) | {"status": "ok", "transient": False}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str):
        return value if value.isascii() else _valid_text(value)
    if isinstance(value, Hits):
        hits = [hit._asdict() for hit in value]
        return hits if np.isfinite(value.times_s + value.confidences).all() else _plain(hits)
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value


def _valid_text(text: str) -> str:
    try:
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return text.encode(errors="backslashreplace").decode()


def complete_row(values: Mapping[str, Any]) -> dict[str, Any]:
    """Every column, as plain Python values with None for NaN. Only `source` must be given."""
    if unknown := values.keys() - _EMPTY_ROW.keys():
        raise UsageError(f"the catalogue has no column {min(unknown)!r}; see docs/catalogue.md")
    source = path_of(values) if values.get("source_bytes") else values["source"]
    plain: dict[str, Any] = _plain(values)
    return _EMPTY_ROW | {"warnings": []} | plain | name_columns(source, plain.get("start_s"))


def table_of(rows: Iterable[Mapping[str, Any]]) -> pa.Table:
    """Rows as a table with the catalogue's schema."""
    return pa.Table.from_pylist([complete_row(row) for row in rows], SCHEMA)


def hits_of(row: Mapping[str, Any]) -> Hits:
    """The hits of a row, with its articulations if it has them."""
    hits, names = row["hits"] or [], row.get("articulations")
    return Hits.from_arrays(
        [hit["time"] for hit in hits],
        [DRUMS.index(hit["drum"]) for hit in hits],
        [hit["velocity"] for hit in hits],
        [hit["confidence"] for hit in hits],
        None if names is None else [ARTICULATIONS.index(name) for name in names],
    )


def metre_of_row(row: Mapping[str, Any]) -> Metre | None:
    """The tempo, beats and bars of a row, if it has them."""
    if row["bpm"] is None or not row["beats"]:
        return None
    beats_s, downbeats_s = np.array(row["beats"], float), np.array(row["downbeats"] or [], float)
    return Metre(row["bpm"], row["bpm_confidence"], beats_s, downbeats_s, row["beats_per_bar"])
