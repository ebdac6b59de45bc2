"""Find the tracks of a catalogue whose drums are most like a query's."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..catalogue.identity import path_of
from ..catalogue.reader import Catalogue
from ..catalogue.shards import ShardFolder, read_row
from ..core.arrays import Bools, Floats, chunks
from ..core.errors import UsageError
from ..descriptors.vectors import DIMENSIONS, unit, vectors_version
from ..io.storage import LOCAL, Storage, absolute, is_url, join
from . import lookup
from .filters import Filters, Names, TempoRange
from .following import current_index
from .query import Query
from .segment import SPANS, By, Segment

_SHOWN = ["track_id", "source", "title", "artist", "genre", "style", "bpm", "duration_s"]
_MATCHES_AT_ONCE = 4096


@dataclass(frozen=True)
class Match:
    """One result. `score` is the cosine of the rhythms or of the sounds, or the mean of the two."""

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

    def __len__(self) -> int:
        """The number of tracks with drums."""
        return sum(int(rows.sum()) for rows in self._allowed("rhythm", Filters()))

    def is_current(self) -> bool:
        """Whether the catalogue is still as it was opened. If not, open another searcher."""
        self._catalogue.refresh()
        return self._catalogue.version == self._version

    def count_outdated(self) -> int:
        """The number of tracks whose vectors other model files made, and so compare badly."""
        count, version = 0, vectors_version()
        for piece, rows in zip(self._pieces, self._allowed("rhythm", Filters()), strict=True):
            analyzers = piece.segment.rows["analyzer"]
            old = [version not in name for name in analyzers.dictionary.to_pylist()] + [False]
            count += np.array(old)[analyzers.indices.fill_null(-1).to_numpy()[rows]].sum()
        return int(count)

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
    ) -> Query:
        """The query for a track's id or path, any audio or MIDI file, or part of a title.

        `storage_for` opens URLs; without it they are opened as the catalogue is.
        """
        text = os.fspath(text)
        whole = start_s == 0 and end_s is None

        def from_file(path: str) -> Query:
            remote = storage_for(path) if storage_for else self._catalogue.storage
            storage = remote if is_url(path) else LOCAL
            return Query.from_file(path, start_s=start_s, end_s=end_s, storage=storage)

        place = lookup.with_id(self._pieces, text) or lookup.at_path(self._pieces, text)
        if place is None and (is_url(text) or os.path.isfile(absolute(text))):
            return from_file(text)
        place = place or lookup.with_words(self._pieces, text)
        if place is None:
            raise UsageError(f"{text!r} is no file, and no track's id, path or title")
        return _stored_query(place) if whole else from_file(path_of(_row(place)))

    def similar(
        self,
        query: Query | str | os.PathLike[str],
        *,
        n: int = 10,
        by: By | None = None,
        bpm: TempoRange = None,
        style: Names = None,
        genre: Names = None,
    ) -> list[Match]:
        """The `n` nearest tracks that pass the filters, best first.

        `by` is by default all that the query has. `bpm` is a range, whose ends count and may be
        None. `style` and `genre` are a name or several.
        """
        query = query if isinstance(query, Query) else self.query(query)
        given = {"rhythm": query.rhythm_vector, "sound": query.sound_vector}
        has = [kind for kind, vector in given.items() if vector is not None]
        by = _checked(by or (has[0] if len(has) == 1 else "both"), n)
        if by not in has and len(has) < 2:
            raise UsageError(
                f"{query.name!r} can't be searched by {by}: a pattern or a MIDI file has no sound; "
                "search by rhythm"
            )
        halves = [_checked_vector(vector, kind) for kind, vector in given.items()]
        allowed = self._allowed(by, Filters(bpm, style, genre))
        vectors = np.concatenate(halves)[None]
        return list(self._matches([query.name], [query.track_id], vectors, n, by, allowed, True))

    def all_similar(
        self,
        *,
        n: int = 10,
        by: By | None = None,
        bpm: TempoRange = None,
        style: Names = None,
        genre: Names = None,
    ) -> Iterator[Match]:
        """The neighbours of every track with drums. The filters choose among the neighbours."""
        by = _checked(by or "both", n)
        allowed = self._allowed(by, Filters(bpm, style, genre))

        def matches(by: By) -> Iterator[Match]:
            for piece, usable in zip(self._pieces, self._allowed(by, Filters()), strict=True):
                rows, segment = np.flatnonzero(usable), piece.segment
                for chunk in chunks(len(rows), max(_MATCHES_AT_ONCE // max(n, 10), 1)):
                    own = segment.rows.select(["source", "track_id"]).take(rows[chunk.read])
                    names, ids = own.to_pydict().values()
                    vectors = segment.vectors[rows[chunk.read]]
                    yield from self._matches(names, ids, vectors, n, by, allowed, False)

        return matches(by)

    def _allowed(self, by: By, filters: Filters) -> list[Bools]:
        return [
            piece.live & piece.segment.usable[by] & filters.passing(piece.segment.rows)
            for piece in self._pieces
        ]

    def _matches(
        self,
        names: Sequence[str],
        own_ids: Sequence[str | None],
        queries: Floats,
        n: int,
        by: By,
        allowed: Sequence[Bools],
        thorough: bool,
    ) -> Iterator[Match]:
        found: list[list[dict[str, Any]]] = [[] for _ in names]
        for piece, passing in zip(self._pieces, allowed, strict=True):
            # One more, since the query's own track may be among them.
            for query, row in _nearest(piece.segment, queries, n + 1, by, passing, thorough):
                if row["track_id"] != own_ids[query]:
                    found[query].append(row)
        for name, rows in zip(names, found, strict=True):
            rows.sort(key=lambda row: (-row["score"], row["source"]))
            for rank, row in enumerate(rows[:n], 1):
                yield Match(query=name, rank=rank, **row)


def _nearest(
    segment: Segment, queries: Floats, count: int, by: By, allowed: Bools, thorough: bool
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each query's number, with the fields of each of its best `count` matches in a segment."""
    compared = np.ascontiguousarray(queries[:, SPANS[by]])
    rows = segment.candidates(by, compared, count, allowed, thorough=thorough)
    halves = queries.reshape(-1, 2, DIMENSIONS)
    vectors = segment.vectors[rows].reshape(*rows.shape, 2, DIMENSIONS)
    cosines = np.einsum("qrhd,qhd->qrh", vectors, halves).clip(-1, 1).astype(np.float64)
    scores = cosines.mean(axis=2) if by == "both" else cosines[..., int(by == "sound")]
    order = np.argsort(np.where(rows < 0, np.inf, -scores), axis=1, kind="stable")[:, :count]
    query, rank = np.nonzero(np.take_along_axis(rows, order, axis=1) >= 0)
    best = (query, order[query, rank])
    known = vectors[best].any(axis=2) & halves[query].any(axis=2)
    parts = cosines[best].round(6).astype(object)
    parts[~known] = None
    shown = segment.rows.select([*_SHOWN, "source_bytes"]).take(rows[best]).to_pylist()
    for number, row, score, (rhythm, sound) in zip(
        query.tolist(), shown, scores[best].round(6).tolist(), parts.tolist(), strict=True
    ):
        row |= {"score": score, "rhythm_score": rhythm, "sound_score": sound, "path": path_of(row)}
        del row["source_bytes"]
        yield number, row


def _checked(by: str, n: int) -> By:
    if n < 1:
        raise UsageError(f"the number of results is {n}; ask for 1 or more")
    for known in SPANS:
        if by == known:
            return known
    raise UsageError(f"there is no search by {by!r}; choose one of {', '.join(SPANS)}")


def _checked_vector(vector: Floats | None, kind: str) -> Floats:
    values = np.zeros(DIMENSIONS, np.float32) if vector is None else np.asarray(vector, np.float32)
    if values.shape != (DIMENSIONS,) or not np.isfinite(values).all():
        raise UsageError(f"a {kind} vector must be {DIMENSIONS} finite numbers")
    return unit(values)


def _row(place: lookup.Place) -> dict[str, Any]:
    segment, number = place
    names = ["track_id", "source", "source_bytes", "status"]
    return {name: segment.rows[name][number].as_py() for name in names}


def _stored_query(place: lookup.Place) -> Query:
    segment, number = place
    row = _row(place)
    rhythm, sound = (
        vector.copy() if vector.any() else None for vector in np.split(segment.vectors[number], 2)
    )
    if rhythm is None and sound is None:
        cause = "has no drums" if row["status"] == "ok" else "failed (see `drumbeam status`)"
        raise UsageError(f"{row['source']!r}: this track {cause}; search by another")
    return Query(row["source"], rhythm, sound, row["track_id"])
