"""Add rows to a catalogue."""

import os
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from ..io.storage import LOCAL, Storage, absolute
from .rows import table_of
from .shards import SHARD_ROWS, ShardFolder


def write_rows(
    location: str | os.PathLike[str], rows: Iterable[Mapping[str, Any]], storage: Storage = LOCAL
) -> None:
    """Add rows, making the catalogue if need be. Each displaces any earlier row of its source."""
    folder = ShardFolder(absolute(location), storage)
    folder.create()
    remaining = iter(rows)
    while table := table_of(islice(remaining, SHARD_ROWS)):
        folder.write([table], folder.next_generation())
