"""Score the candidates of a search, and keep the best, with one place for each recording."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..descriptors.vectors import DIMENSIONS
from .copies import COMPARED, Recordings, are_copies
from .query import Query
from .segment import KINDS, SPANS, By, Segment

Row = dict[str, Any]
Search = Callable[[Sequence[int], int], Iterator[tuple[int, Row]]]
"""Given some queries' numbers and a count: the best rows of each, with its place among those."""

_READ = [*COMPARED, "track_id", "source_bytes", "status", "genre", "style", "bpm"]
_SPARE_ROWS = 3
_SHORTLIST_ROWS = 1000
# A typed pattern's score. Each grade is worth more than all that can differ within one.
_LIKENESS_SHARE, _GRADE_SHARE, _TIE_SHARE = 0.75, 0.1, 0.05
_COSINE_AS_LIKENESS = 0.75
_NEAR_OCTAVES = 0.25


def rows_of(segment: Segment, numbers: Ints) -> list[Row]:
    """What a match shows of some rows, and what tells their copies."""
    rows: list[Row] = segment.rows.select(_READ).take(numbers).to_pylist()
    for row, vectors in zip(rows, segment.vectors[numbers], strict=True):
        row["vectors"] = vectors
    return rows


def best_rows(search: Search, owns: Sequence[Row | None], n: int) -> list[list[Row]]:
    """For each query's own row, or None, its `n` best that are no copies of it or of each other."""
    best: list[list[Row]] = [[] for _ in owns]
    which, count = list(range(len(owns))), n + _SPARE_ROWS
    while which:
        found: list[list[Row]] = [[] for _ in which]
        for place, row in search(which, count):
            found[place].append(row)
        short = []
        for query, rows in zip(which, found, strict=True):
            rows.sort(key=lambda row: (-row["score"], row["source"], row["start_s"] or 0))
            best[query] = _distinct(rows[:count], owns[query], n)
            if len(best[query]) < n and len(rows) >= count:
                short.append(query)
            elif spare := n - len(best[query]):
                best[query] += _guessed_copies(rows, owns[query], best[query])[:spare]
        which, count = short, 4 * count
    return best


def _distinct(rows: Sequence[Row], own: Row | None, n: int) -> list[Row]:
    kept: list[Row] = []
    recordings = Recordings()
    if own:
        recordings.add(own)
    for row in rows:
        if len(kept) < n and recordings.add(row):
            kept.append(row)
    return kept


def _guessed_copies(rows: Sequence[Row], own: Row | None, kept: Sequence[Row]) -> list[Row]:
    """The rows left out on their sound alone. That is a guess, so they get the places left over."""
    known = Recordings(guess=False)
    for row in kept:
        known.add(row)
    return [row for row in rows if not (own and are_copies(row, own)) and known.add(row)]


def nearest_rows(
    segment: Segment, queries: Floats, count: int, by: By, allowed: Bools, thorough: bool
) -> Iterator[tuple[int, Row]]:
    """Each query's number, with each of its best `count` rows of a segment."""
    compared = np.ascontiguousarray(queries[:, SPANS[by]])
    rows = segment.candidates(by, compared, count, allowed, thorough=thorough)
    cosines = _cosines(segment, rows, queries)
    scores = cosines[..., :2].mean(axis=2) if by == "both" else cosines[..., KINDS.index(by)]
    order = np.argsort(np.where(rows < 0, np.inf, -scores), axis=1, kind="stable")[:, :count]
    query, rank = np.nonzero(np.take_along_axis(rows, order, axis=1) >= 0)
    best = (query, order[query, rank])
    scored = _scored(segment, rows[best], scores[best], cosines[best])
    return zip(query.tolist(), scored, strict=True)


def rows_with_lines(
    segment: Segment, query: Query, vectors: Floats, count: int, allowed: Bools
) -> list[Row]:
    """The best `count` rows of a segment for a query with lines, whose `vectors` are (1, width)."""
    if query.lines is None or not allowed.any():
        return []
    # The rhythm vector needs no bars, so it finds the tracks whose beats are missing or wrong.
    rhythm = np.ascontiguousarray(vectors[:, SPANS["rhythm"]])
    near = segment.candidates("rhythm", rhythm, count, allowed, thorough=False)[0]
    listed = query.lines.shortlist(segment.rows, allowed, max(_SHORTLIST_ROWS, 2 * count))
    rows = np.union1d(listed, near[near >= 0])
    cosines = _cosines(segment, rows[None], vectors)[0]
    likeness, grades = query.lines.compare(segment.rows, rows)
    cosine = np.fmax(cosines[:, 0], 0)
    # To the vector a line that was left out is a silent drum, so it breaks ties only for a kit.
    ties = cosine if query.lines.is_whole_kit else likeness
    likeness = np.maximum(likeness, _COSINE_AS_LIKENESS * cosine)
    if query.lines.played:
        # A take may be transcribed wrongly, so an exact line earns no grade.
        scores = (likeness + cosine) / 2
    else:
        if query.bpm:
            bpms = segment.rows["bpm"].take(rows).to_numpy(zero_copy_only=False)
            octaves = np.log2(np.fmax(bpms, 1) / query.bpm)
            ties = (ties + np.exp(-np.abs(octaves) / _NEAR_OCTAVES)) / 2
        scores = _LIKENESS_SHARE * likeness + _GRADE_SHARE * grades + _TIE_SHARE * ties
    best = np.argsort(-scores, kind="stable")[:count]
    return _scored(segment, rows[best], scores[best], cosines[best])


def _cosines(segment: Segment, rows: Ints, queries: Floats) -> Floats:
    """(queries, rows, KINDS), with NaN where either lacks the vector."""
    ours = queries.reshape(len(queries), len(KINDS), DIMENSIONS)
    theirs = segment.vectors[rows].reshape(*rows.shape, len(KINDS), DIMENSIONS)
    cosines = np.einsum("qrkd,qkd->qrk", theirs, ours).clip(-1, 1).astype(np.float64)
    return np.where(theirs.any(axis=3) & ours[:, None].any(axis=3), cosines, np.nan)


def _scored(segment: Segment, numbers: Ints, scores: Floats, cosines: Floats) -> list[Row]:
    rows = rows_of(segment, numbers)
    parts = np.where(np.isnan(cosines), np.array(None), cosines.round(6)).tolist()
    scores = np.nan_to_num(scores).round(6)
    for row, score, (rhythm, sound, _) in zip(rows, scores.tolist(), parts, strict=True):
        row |= {"score": score, "rhythm_score": rhythm, "sound_score": sound}
    return rows
