"""Find the tracks of a catalogue whose drums are most like a query's."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..catalogue.identity import path_of
from ..catalogue.reader import Catalogue
from ..catalogue.shards import ShardFolder, read_row
from ..core.arrays import Bools, Floats, chunks
from ..core.errors import UsageError
from ..descriptors.vectors import DIMENSIONS, unit
from ..io.storage import LOCAL, Storage, absolute, is_url, join
from . import lookup
from .filters import Filters, Names, Swing, TempoRange
from .following import current_index
from .outdated import outdated_rows
from .predicted_genres import predicted_genres, predictions_file, read_predictions
from .query import Query, fingerprint_of
from .ranking import Row, best_rows, nearest_rows, rows_of, rows_with_lines
from .segment import KINDS, SPANS, By

_LOG = logging.getLogger(__name__)
_MATCHES_AT_ONCE = 4096


@dataclass(frozen=True)
class Match:
    """One result. `score` is a cosine, the mean of two for `both`, or a pattern's or take's own."""

    query: str
    rank: int
    score: float
    track_id: str
    source: str
    title: str | None
    artist: str | None
    genre: str | None
    style: str | None
    bpm: float | None
    duration_s: float | None
    rhythm_score: float | None
    sound_score: float | None
    path: str
    """The name to open. It differs from `source` only if it is not UTF-8."""
    start_s: float | None = None
    """Where a cue sheet's track starts in its file."""

    @property
    def label(self) -> str:
        """The artist and the title, or the file's name for want of a title."""
        title = self.title or os.path.splitext(os.path.basename(self.source))[0]
        return f"{self.artist} - {title}" if self.artist else title


class Searcher:
    """A catalogue as it was when opened, ready to search. Threads may share it.

    >>> searcher = Searcher("catalogue")  # doctest: +SKIP
    >>> searcher.similar("funky drummer", n=5, bpm=(90, 110))  # doctest: +SKIP
    >>> searcher.similar(Query.from_pattern("kick:x... snare:....x..."))  # doctest: +SKIP
    """

    def __init__(
        self, catalogue: Catalogue | str | os.PathLike[str], storage: Storage = LOCAL
    ) -> None:
        """Open a catalogue, and first bring its index up to date if it has changed."""
        if isinstance(catalogue, Catalogue):
            storage, catalogue = catalogue.storage, catalogue.location
        self._catalogue = Catalogue(catalogue, storage)
        index = current_index(self._catalogue)
        self._version, self._pieces = index.version, index.pieces
        self._predictions = predictions_file(self._catalogue)
        self._outdated = 0
        for piece in self._pieces:
            rows = piece.live & (piece.segment.usable["rhythm"] | piece.segment.usable["mix"])
            self._outdated += int((rows & outdated_rows(piece.segment.rows["analyzer"])).sum())
        if self._outdated:
            _LOG.warning(
                "%d tracks have vectors of other models, which compare badly with new ones; run "
                "`drumbeam index --refresh`",
                self._outdated,
            )

    def __len__(self) -> int:
        """The number of tracks with drums."""
        return sum(int(rows.sum()) for rows in self._allowed("rhythm", Filters()))

    def is_current(self) -> bool:
        """Whether the catalogue is still as it was opened. If not, open another searcher."""
        self._catalogue.refresh()
        now = self._catalogue.version, predictions_file(self._catalogue)
        return now == (self._version, self._predictions)

    def count_outdated(self) -> int:
        """The number of tracks whose vectors other model files made, and so compare badly."""
        return self._outdated

    def track(self, track_id: str) -> Query:
        """The query for a track of the catalogue, by its id. It opens no audio file."""
        place = lookup.with_id(self._pieces, track_id)
        if place is None:
            raise UsageError(f"the catalogue has no track with the id {track_id!r}")
        return _stored_query(place)

    def pattern(self, track_id: str) -> dict[str, list[float]] | None:
        """A track's `pattern` column. The index knows its row, which `Catalogue` would seek."""
        place = lookup.with_id(self._pieces, track_id)
        if place is None:
            return None
        folder = ShardFolder(self._catalogue.location, self._catalogue.storage)
        name, number = place[0].origin(place[1])
        try:
            with folder.open(join(folder.tracks, name)) as file:
                row = read_row(file, number, ["pattern"]).to_pylist()[0]
        except FileNotFoundError:
            row = self._catalogue.row(track_id, ["pattern"])
        return row["pattern"] if row else None

    def query(
        self,
        text: str | os.PathLike[str],
        *,
        start_s: float = 0,
        end_s: float | None = None,
        storage_for: Callable[[str], Storage] | None = None,
        by: By | None = None,
        voice: bool = False,
    ) -> Query:
        """The query for a track's id or path, any audio or MIDI file, or part of a title.

        `storage_for` opens URLs; without it they are opened as the catalogue is. `by` and `voice`
        are as for `Query.from_file`.
        """
        text = os.fspath(text)
        whole = start_s == 0 and end_s is None

        def storage_of(path: str) -> Storage:
            if not is_url(path):
                return LOCAL
            return storage_for(path) if storage_for else self._catalogue.storage

        def from_file(path: str, start_s: float, end_s: float | None) -> Query:
            return Query.from_file(
                path, start_s=start_s, end_s=end_s, storage=storage_of(path), by=by, voice=voice
            )

        if voice:
            return from_file(text, start_s, end_s)
        place = lookup.with_id(self._pieces, text) or lookup.at_path(self._pieces, text)
        if place is None and (is_url(text) or os.path.isfile(absolute(text))):
            query = from_file(text, start_s, end_s)
            fingerprint = fingerprint_of(text, storage_of(text))
            copy = lookup.with_fingerprint(self._pieces, fingerprint) if fingerprint else None
            return replace(query, track_id=lookup.row_at(copy)["track_id"]) if copy else query
        place = place or lookup.with_words(self._pieces, text)
        if place is None:
            raise UsageError(f"{text!r} is no file, and no track's id, path or title")
        if whole:
            return _stored_query(place)
        row = lookup.row_at(place)
        if (offset_s := row["start_s"]) is not None:
            start_s += offset_s
            end_s = offset_s + min(row["duration_s"] or np.inf, np.inf if end_s is None else end_s)
        return replace(from_file(path_of(row), start_s, end_s), track_id=row["track_id"])

    def similar(
        self,
        query: Query | str | os.PathLike[str],
        *,
        n: int = 10,
        by: By | None = None,
        bpm: TempoRange = None,
        style: Names = None,
        genre: Names = None,
        text: str | None = None,
        swing: Swing | None = None,
        breaks: bool | None = None,
    ) -> list[Match]:
        """The `n` nearest recordings that pass the filters, best first.

        `by` is `rhythm`, `sound`, `both` or `mix`, and by default all that the query has of its
        drums. The filters are those of `Filters`.
        """
        filters = Filters(bpm, style, genre, text, swing, breaks)
        query = query if isinstance(query, Query) else self.query(query, by=by)
        given = [query.rhythm_vector, query.sound_vector, query.mix_vector]
        has = [kind for kind, vector in zip(KINDS, given, strict=True) if vector is not None]
        by = _checked(by or _default_kind(has), n)
        _check_query_has(query.name, has, by)
        vectors = np.concatenate(list(map(_checked_vector, given, KINDS)))[None]
        place = lookup.with_id(self._pieces, query.track_id) if query.track_id else None
        own = lookup.row_at(place) if place else None
        allowed = self._allowed(by, filters)

        def search(_: Sequence[int], count: int) -> Iterator[tuple[int, Row]]:
            for piece, passing in zip(self._pieces, allowed, strict=True):
                if query.lines is None:
                    yield from nearest_rows(piece.segment, vectors, count, by, passing, True)
                else:
                    found = rows_with_lines(piece.segment, query, vectors, count, passing)
                    yield from ((0, row) for row in found)

        return list(_matches(query.name, best_rows(search, [own], n)[0]))

    def all_similar(
        self,
        *,
        n: int = 10,
        by: By | None = None,
        bpm: TempoRange = None,
        style: Names = None,
        genre: Names = None,
        text: str | None = None,
        swing: Swing | None = None,
        breaks: bool | None = None,
    ) -> Iterator[Match]:
        """The neighbours of every track that has what `by` compares, among those that pass."""
        kind = _checked(by or "both", n)
        allowed = self._allowed(kind, Filters(bpm, style, genre, text, swing, breaks))

        def neighbours(owns: list[Row]) -> Iterator[Match]:
            vectors = np.array([own["vectors"] for own in owns])

            def search(which: Sequence[int], count: int) -> Iterator[tuple[int, Row]]:
                queries = vectors[list(which)]
                for piece, passing in zip(self._pieces, allowed, strict=True):
                    yield from nearest_rows(piece.segment, queries, count, kind, passing, False)

            for own, rows in zip(owns, best_rows(search, owns, n), strict=True):
                yield from _matches(own["source"], rows)

        def matches() -> Iterator[Match]:
            for piece, usable in zip(self._pieces, self._allowed(kind, Filters()), strict=True):
                rows = np.flatnonzero(usable)
                for chunk in chunks(len(rows), max(_MATCHES_AT_ONCE // max(n, 10), 1)):
                    yield from neighbours(rows_of(piece.segment, rows[chunk.read]))

        return matches()

    def _allowed(self, by: By, filters: Filters) -> list[Bools]:
        tables = self._with_predictions if filters.genre else [p.segment.rows for p in self._pieces]
        return [
            piece.live & piece.segment.usable[by] & filters.passing(rows)
            for piece, rows in zip(self._pieces, tables, strict=True)
        ]

    @cached_property
    def _with_predictions(self) -> list[pa.RecordBatch]:
        """The segments' rows, with a predicted genre for each missing tag."""
        predictions = read_predictions(self._catalogue)

        def completed(rows: pa.RecordBatch) -> pa.RecordBatch:
            genres = pc.coalesce(predicted_genres(rows, predictions), rows["genre"].cast("string"))
            return rows.drop_columns("genre").append_column("genre", genres.dictionary_encode())

        batches = [piece.segment.rows for piece in self._pieces]
        return list(map(completed, batches)) if len(predictions) else batches


def _matches(query: str, rows: Sequence[Row]) -> Iterator[Match]:
    for rank, row in enumerate(rows, 1):
        shown = {name: row[name] for name in Match.__annotations__ if name in row}
        yield Match(query=query, rank=rank, path=path_of(row), **shown)


def _checked(by: str, n: int) -> By:
    if n < 1:
        raise UsageError(f"the number of results is {n}; ask for 1 or more")
    for known in SPANS:
        if by == known:
            return known
    raise UsageError(f"there is no search by {by!r}; choose one of {', '.join(SPANS)}")


def _default_kind(has: Sequence[By]) -> By:
    of_drums = [kind for kind in has if kind != "mix"]
    return of_drums[0] if len(of_drums) == 1 else "both"


def _check_query_has(name: str, has: Sequence[By], by: By) -> None:
    if set(has) >= ({"rhythm", "sound"} if by == "both" else {by}):
        return
    if has == ["mix"]:
        cause = "it has no drums; search by mix"
    elif by == "mix" and "sound" in has:
        cause = "it has no mix vector; run `drumbeam index --refresh`"
    else:
        cause = "a pattern, a voice or a MIDI file has no sound; search by rhythm"
    raise UsageError(f"{name!r} can't be searched by {by}: {cause}")


def _checked_vector(vector: Floats | None, kind: str) -> Floats:
    values = np.zeros(DIMENSIONS, np.float32) if vector is None else np.asarray(vector, np.float32)
    if values.shape != (DIMENSIONS,) or not np.isfinite(values).all():
        raise UsageError(f"a {kind} vector must be {DIMENSIONS} finite numbers")
    return unit(values)


def _stored_query(place: lookup.Place) -> Query:
    row = lookup.row_at(place)
    vectors = np.split(row["vectors"], len(KINDS))
    rhythm, sound, mix = (vector.copy() if vector.any() else None for vector in vectors)
    if not row["vectors"].any():
        cause = "has no drums" if row["status"] == "ok" else "failed (see `drumbeam status`)"
        raise UsageError(f"{row['source']!r}: this track {cause}; search by another")
    return Query(row["source"], rhythm, sound, row["track_id"], mix_vector=mix)
