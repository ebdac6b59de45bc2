"""Find the track that a user means by an id, a path or some words."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..catalogue.identity import track_id
from ..core.errors import UsageError
from ..io.storage import absolute, is_url
from .copies import are_copies
from .index_folder import Piece
from .ranking import Row, rows_of
from .segment import Segment
from .text import fold, has_words, literal

Place = tuple[Segment, int]
"""A segment and one of its rows."""

_Test = Callable[[pa.RecordBatch], Any]
_LISTED = 10


def row_at(place: Place) -> Row:
    """What a search reads of one row."""
    return rows_of(place[0], np.array([place[1]]))[0]


def with_id(pieces: Sequence[Piece], identity: str) -> Place | None:
    """The track with this id."""
    for piece in pieces:
        for row in piece.segment.rows_with_id(identity):
            if piece.live[row]:
                return piece.segment, int(row)
    return None


def with_fingerprint(pieces: Sequence[Piece], fingerprint: str) -> Place | None:
    """A track that is the whole of a file with this audio."""

    def test(rows: pa.RecordBatch) -> Any:
        return pc.and_(pc.equal(rows["fingerprint"], fingerprint), rows["start_s"].is_null())

    return next(iter(_places(pieces, test)[0]), None)


def at_path(pieces: Sequence[Piece], path: str) -> Place | None:
    """The track of a file, named as it was indexed or through links."""
    paths = [absolute(path)] + ([] if is_url(path) else [os.path.realpath(path)])
    return next(filter(None, (with_id(pieces, track_id(p)) for p in dict.fromkeys(paths))), None)


def with_words(pieces: Sequence[Piece], text: str) -> Place | None:
    """The one recording whose title, or failing that file name or artist, has these words."""
    for test in _tests(text.strip()) if text.strip() else ():
        places, count = _places(pieces, test)
        rows = list(map(row_at, places))
        if count > len(rows) or not all(are_copies(rows[0], row) for row in rows[1:]):
            raise UsageError(_choices(text, rows, count))
        if places:
            return places[0]
    return None


def _tests(text: str) -> Iterator[_Test]:
    """From the strictest to the loosest."""

    def matching(column: str, pattern: str) -> _Test:
        return lambda rows: pc.match_substring_regex(rows[column], pattern)

    def with_every_word(column: str) -> _Test:
        return lambda rows: pa.array(has_words(rows[column], text))

    # What tells "Résumé" from "Resume", and finds a title of quotation marks alone.
    yield matching("title", f"(?i)^{literal(text)}$")
    if typed := literal(fold(text).strip()):
        # `names` is the title, the artist and the path, with NULs between them.
        yield matching("names", rf"^{typed}\x00")
        yield matching("names", rf"[/\\]{typed}(\.\w+)?$")
        yield matching("names", rf"^[^\x00]*{typed}")
        yield matching("names", rf"{typed}[^/\x00]*$")
        yield with_every_word("names")
        yield with_every_word("text")


def _places(pieces: Sequence[Piece], test: _Test) -> tuple[list[Place], int]:
    """The first few rows that pass, and how many do. Those with drums hide those with none."""
    passed = [
        piece.live & test(piece.segment.rows).fill_null(False).to_numpy(zero_copy_only=False)
        for piece in pieces
    ]
    drummed = [
        rows & piece.segment.usable["rhythm"] for rows, piece in zip(passed, pieces, strict=True)
    ]
    chosen = drummed if any(rows.any() for rows in drummed) else passed
    places = [
        (piece.segment, int(row))
        for piece, rows in zip(pieces, chosen, strict=True)
        for row in np.flatnonzero(rows)[:_LISTED]
    ]
    return places[:_LISTED], sum(int(rows.sum()) for rows in chosen)


def _choices(text: str, rows: Sequence[Row], count: int) -> str:
    lines = [f"{count} tracks match {text!r}; give more of the title, or a path or id:"]
    for row in rows:
        identity, title, source = row["track_id"], row["title"], row["source"]
        lines.append(f"  {identity}  {source!r}" + (f"  {title!r}" if title else ""))
    if count > len(rows):
        lines.append(f"  and {count - len(rows)} more")
    return "\n".join(lines)
