"""Find the track that a user means by an id, a path or some words."""

import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..catalogue.identity import track_id
from ..core.errors import UsageError
from ..io.storage import absolute, is_url
from .index_folder import Piece
from .segment import Segment

Place = tuple[Segment, int]
"""A segment and one of its rows."""

_Test = Callable[[pa.RecordBatch], Any]
_LISTED = 10


def with_id(pieces: Sequence[Piece], identity: str) -> Place | None:
    """The track with this id."""
    if not identity.isascii():
        return None
    return next(iter(_places(pieces, lambda rows: pc.equal(rows["track_id"], identity))[0]), None)


def at_path(pieces: Sequence[Piece], path: str) -> Place | None:
    """The track of a file, named as it was indexed or through links."""
    paths = [absolute(path)] + ([] if is_url(path) else [os.path.realpath(path)])
    return next(filter(None, (with_id(pieces, track_id(p)) for p in dict.fromkeys(paths))), None)


def with_words(pieces: Sequence[Piece], text: str) -> Place | None:
    """The one track whose title, or failing that file name or artist, has these words."""
    # As `source` shows a name that isn't UTF-8.
    text = os.fsencode(text).decode(errors="backslashreplace") if not text.isprintable() else text
    for test in _tests(text.strip()) if text.strip() else ():
        places, count = _places(pieces, test)
        if count > 1:
            raise UsageError(_choices(text, places, count))
        if places:
            return places[0]
    return None


def _tests(text: str) -> Iterator[_Test]:
    """From the strictest to the loosest."""

    def matching(column: str, pattern: str) -> _Test:
        return lambda rows: pc.match_substring_regex(rows[column], pattern, ignore_case=True)

    def has_every_word(rows: pa.RecordBatch) -> Any:
        def anywhere(word: str) -> Any:
            found = (matching(name, _literal(word))(rows) for name in ("title", "artist", "source"))
            return reduce(pc.or_kleene, found)

        return reduce(pc.and_kleene, map(anywhere, [w for w in text.split() if w != "-"] or [text]))

    literal = _literal(text)
    yield matching("title", f"^{literal}$")
    yield matching("source", rf"/{literal}(\.\w+)?$")
    yield matching("title", literal)
    yield matching("source", f"{literal}[^/]*$")
    yield has_every_word


def _literal(text: str) -> str:
    """An expression for the text, with its accents composed or, as macOS has them, apart."""
    forms = dict.fromkeys([text, *(unicodedata.normalize(form, text) for form in ("NFC", "NFD"))])
    return "(" + "|".join("".join(rf"\x{{{ord(c):x}}}" for c in form) for form in forms) + ")"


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


def _choices(text: str, places: Sequence[Place], count: int) -> str:
    lines = [f"{count} tracks match {text!r}; give more of the title, or a path or id:"]
    for segment, row in places:
        identity, title, source = (
            segment.rows[name][row].as_py() for name in ("track_id", "title", "source")
        )
        lines.append(f"  {identity}  {source!r}" + (f"  {title!r}" if title else ""))
    if count > len(places):
        lines.append(f"  and {count - len(places)} more")
    return "\n".join(lines)
