"""A table of tracks as text: aligned columns, JSON lines or CSV. Each works a column at a time."""

import json
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ..io.terminal import printable

CSV_COLUMNS = (
    *("track_id", "source", "start_s", "title", "artist", "album", "genre", "year", "duration_s"),
    *("bpm", "bpm_confidence", "beats_per_bar", "has_drums", "style", "swing"),
)
"""What CSV and JSON hold unless other columns are asked for."""
CSV_ENCODING = "utf-8-sig"
"""Without the byte order mark, Excel reads a file in the system's code page."""

# A spreadsheet runs a cell that starts so, even in quotes.
_FORMULA = r"^([\s\pZ]*[=+\-@＝＋－＠]|[\t\r\n])"
_UNPRINTABLE = r"[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]"
_NEEDS_ESCAPE = r"[^ !#-\[\]-~]"
_WIDEST_PADDING = 32
_DECIMALS = {"bpm": 1, "duration_s": 0}
_ROWS_AT_ONCE = 8192


def csv_bytes(tracks: pa.Table) -> bytes:
    """A CSV file. Lists and structs are JSON text.

    Text that a spreadsheet would take for a formula gets an apostrophe before it.
    """
    return "".join(csv_blocks(tracks)).encode(CSV_ENCODING)


def csv_blocks(tracks: pa.Table) -> Iterator[str]:
    """The text of `csv_bytes`, many lines at a time."""
    yield ",".join(tracks.column_names) + "\r\n"
    for columns in _blocks(tracks):
        cells = []
        for column in columns:
            text = _text(column)
            if not _is_literal(column):
                text = pc.replace_substring_regex(text, _FORMULA, r"'\1")
                text = _joined('"', pc.replace_substring(text, '"', '""'), '"')
            cells += [text.fill_null(""), ","]
        yield _lines(*cells[:-1], "\r\n")


def json_blocks(tracks: pa.Table) -> Iterator[str]:
    """A JSON object for each track, in ASCII, many lines at a time."""
    for columns in _blocks(tracks):
        cells: list[pa.Array | str] = []
        for name, column in zip(tracks.column_names, columns, strict=True):
            text = _text(column)
            if not (_is_literal(column) or pa.types.is_nested(column.type)):
                quoted = _joined('"', text, '"')
                odd = pc.match_substring_regex(text, _NEEDS_ESCAPE).fill_null(False)
                escaped = pa.array(map(json.dumps, text.filter(odd).to_pylist()), pa.string())
                text = pc.replace_with_mask(quoted, odd, escaped)
            cells += [f'{", " if cells else "{"}"{name}": ', text.fill_null("null")]
        yield _lines(*cells, "}\n")


def aligned_blocks(tracks: pa.Table) -> Iterator[str]:
    """A heading and a line for each track, which can't drive a terminal."""
    cells = []
    for name in tracks.column_names:
        column = tracks[name].combine_chunks()
        text = pa.concat_arrays([pa.array([name]), _shown(column, _DECIMALS.get(name, 2))])
        width = min(pc.max(pc.utf8_length(text)).as_py(), _WIDEST_PADDING)
        cells.append((pc.utf8_lpad if _is_literal(column) else pc.utf8_rpad)(text, width))
    yield _lines(pc.utf8_rtrim(pc.binary_join_element_wise(*cells, "  "), " "), "\n")


def _shown(column: pa.Array, decimals: int) -> pa.Array:
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64()).cast(pa.decimal128(38, decimals), safe=False)
    text = _text(column).fill_null("")
    odd = pc.match_substring_regex(text, _UNPRINTABLE)
    mended = pa.array(map(printable, text.filter(odd).to_pylist()), pa.string())
    return pc.replace_with_mask(text, odd, mended)


def _blocks(tracks: pa.Table) -> Iterator[list[pa.Array]]:
    for start in range(0, len(tracks), _ROWS_AT_ONCE):
        yield [column.combine_chunks() for column in tracks.slice(start, _ROWS_AT_ONCE).columns]


def _is_literal(column: pa.Array) -> bool:
    kinds = pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean
    return any(is_kind(column.type) for is_kind in kinds)


def _text(column: pa.Array) -> pa.Array:
    """Each value as text, with null left as it is."""
    if pa.types.is_timestamp(column.type):
        utc = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
        return _joined(pc.replace_substring(utc, " ", "T"), "Z")
    if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
        show = json.dumps if pa.types.is_nested(column.type) else bytes.hex
        return pa.array([v if v is None else show(v) for v in column.to_pylist()], pa.string())
    return column.cast(pa.string())


def _joined(*parts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _lines(*parts: pa.Array | str) -> str:
    lines = _joined(*parts)
    text: str = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")[0].as_py()
    return text
