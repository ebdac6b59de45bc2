"""How a row names its file, and knows it again."""

import hashlib
import os
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ..io.storage import is_url


def _bytes_of(source: str) -> bytes:
    # A local name is the same bytes in every locale, but not the same text.
    return source.encode(errors="surrogateescape") if is_url(source) else os.fsencode(source)


def track_id(source: str, start_s: float | None = None) -> str:
    """The id of the file at an absolute path or URL, or of its cue sheet's track from `start_s`.

    It is the same in every run and catalogue.
    """
    start = b"" if start_s is None else b"\0%d" % round(1000 * start_s)
    return hashlib.sha256(_bytes_of(source) + start).hexdigest()[:32]


def name_columns(source: str, start_s: float | None = None) -> dict[str, Any]:
    """`track_id`, `source` and `source_bytes`. Parquet text must be UTF-8; a name need not be."""
    raw = _bytes_of(source)
    text = raw.decode(errors="backslashreplace")
    exact = None if text.encode() == raw else raw
    return {"track_id": track_id(source, start_s), "source": text, "source_bytes": exact}


def path_of(row: Mapping[str, Any]) -> str:
    """The path or URL to open, for a row with `source` and `source_bytes`."""
    source: str = row["source"]
    raw = row["source_bytes"] or source.encode()
    return raw.decode(errors="surrogateescape") if is_url(source) else os.fsdecode(raw)


def file_ids(rows: pa.Table) -> pa.ChunkedArray:
    """For each row, the id of its whole file. It needs the columns that name it, and `start_s`."""
    if rows["start_s"].null_count == len(rows):
        return rows["track_id"]
    divided = rows["start_s"].is_valid().combine_chunks()
    names = rows.select(["source", "source_bytes"]).filter(divided).to_pylist()
    ids = pa.array([track_id(path_of(row)) for row in names], pa.string())
    return pa.chunked_array([pc.replace_with_mask(rows["track_id"].combine_chunks(), divided, ids)])


def stored_time(modified_ns: int) -> int:
    """A file's time as `mtime_ns` holds it. Dates such as Windows' 1601 wrap round to fit."""
    return (modified_ns + 2**63) % 2**64 - 2**63
