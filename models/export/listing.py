"""The tracks of a catalogue that pass the filters, in order."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ..catalogue.reader import Catalogue
from ..catalogue.schema import SCHEMA
from ..search.filters import Filters, matching_batches, matching_tracks
from ..search.text import folded

_LIBRARY_ORDER = ("source", "start_s", "track_id")


def listed_tracks(
    catalogue: Catalogue,
    filters: Filters,
    columns: Sequence[str],
    *,
    sort: Sequence[str] = (),
    reverse: bool = False,
) -> pa.Table:
    """Some columns of the tracks, sorted by others and then by path, with nulls last.

    Text sorts without regard to case or accents, a list by its length, and a struct by its fields.
    """
    shown = list(dict.fromkeys(columns))
    read = [*shown, *sort, *_LIBRARY_ORDER]
    # A column such as `hits` may not fit in memory, so its keys are taken a shard at a time.
    large = any(pa.types.is_nested(field.type) for field in SCHEMA if field.name in sort)
    tables, keys = [], []
    for rows in (
        matching_batches(catalogue, filters, read)
        if large
        else [matching_tracks(catalogue, filters, read)]
    ):
        chosen = [key for name in sort for key in _sort_keys(name, rows[name])]
        each = chosen + rows.select(_LIBRARY_ORDER).columns
        keys.append(pa.table(each, [str(number) for number in range(len(each))]))
        tables.append(rows.select(shown))
    if not tables:
        return matching_tracks(catalogue, filters, shown)
    by = pa.concat_tables(keys).combine_chunks()
    turned = (len(chosen) or by.num_columns) if reverse else 0
    order = [
        (name, "descending" if int(name) < turned else "ascending") for name in by.column_names
    ]
    return pa.concat_tables(tables).take(pc.sort_indices(by, order))


def _sort_keys(name: str, column: pa.ChunkedArray) -> Iterator[pa.ChunkedArray]:
    if pa.types.is_struct(column.type):
        for field in column.flatten():
            yield from _sort_keys(name, field)
    elif pa.types.is_list(column.type):
        yield pc.list_value_length(column)
    else:
        yield folded(column) if pa.types.is_string(column.type) and name != "source" else column
