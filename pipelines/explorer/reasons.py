"""Say in words why a track matched a search."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...models.core.hits import DRUMS
from ...models.search.segment import By

_SAME_STEPS, _SIMILAR_STEPS = 0.9, 0.7
_PLAYS = 0.4
_SAME_TEMPO = 0.03
_ALIKE_COSINE, _DISTANT_COSINE = 0.7, 0.25
_SPOKEN = {"hihat": "hi-hat", "tom": "toms"}


def _listed(drums: list[str]) -> str:
    *first, last = (_SPOKEN.get(drum, drum) for drum in drums)
    return f"{', '.join(first)} and {last}" if first else last


def _shared_parts(query: Mapping[str, Any], match: Mapping[str, Any]) -> list[str]:
    ours, theirs = (np.array([grid[drum] for drum in DRUMS]) for grid in (query, match))
    if ours.shape != theirs.shape:
        return []
    both_play = np.minimum(ours.max(axis=(1, 2)), theirs.max(axis=(1, 2))) >= _PLAYS
    norms = np.linalg.norm(ours, axis=(1, 2)) * np.linalg.norm(theirs, axis=(1, 2))
    # The search ignores where a loop starts, so the bars are compared from their best beat.
    turns = [(ours * np.roll(theirs, n, axis=1)).sum(axis=(1, 2)) for n in range(ours.shape[1])]
    likeness = max((both_play * turn / np.maximum(norms, 1e-9) for turn in turns), key=np.sum)
    grades = np.digitize(likeness, [_SIMILAR_STEPS, _SAME_STEPS])
    groups = {"same": grades == 2, "similar": grades == 1}
    return [
        f"{word} {_listed([DRUMS[n] for n in np.flatnonzero(drums)])}"
        for word, drums in groups.items()
        if drums.any()
    ]


def reason(query: Mapping[str, Any], match: Mapping[str, Any], by: By | None = None) -> str:
    """What a match shares with the query. Both have a `grid` and a `bpm`, which may be None."""
    rhythm, sound = match["rhythm_score"] or 0, match["sound_score"] or 0
    grids = query["grid"], match["grid"]
    phrases = _shared_parts(*grids) if all(grids) else []
    if by == "mix" and match["score"] >= _DISTANT_COSINE:
        alike = match["score"] >= _ALIKE_COSINE
        phrases.insert(0, "similar mix" if alike else "some likeness in the mix")
    if grid := match["grid"]:
        silent = [drum for drum in query.get("silent", ()) if np.max(grid.get(drum, 1)) < _PLAYS]
        phrases += [f"no {_SPOKEN.get(drum, drum)}" for drum in silent]
    if not phrases and rhythm >= _ALIKE_COSINE:
        phrases.append("similar rhythm")
    if all(grids) and all(len(grid["kick"][0]) == 3 for grid in grids):
        phrases.append("both in triplets")
    if sound >= _ALIKE_COSINE:
        phrases.append("similar drum sound")
    if query["bpm"] and match["bpm"] and abs(match["bpm"] / query["bpm"] - 1) <= _SAME_TEMPO:
        phrases.append("same tempo")
    if not phrases and max(rhythm, sound) >= _DISTANT_COSINE:
        phrases.append(f"some likeness in {'sound' if sound > rhythm else 'rhythm'}")
    return " · ".join(phrases or ["little in common"]).capitalize()
