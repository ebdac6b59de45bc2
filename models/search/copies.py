"""Tell whether two rows hold one recording: the same file elsewhere, or another encoding or rip."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..descriptors.vectors import DIMENSIONS
from .text import fold

COMPARED = ["source", "fingerprint", "start_s", "duration_s", "title", "artist", "isrc"]
"""The columns that `Recordings` reads, besides the three `vectors` end to end."""

# Rips differ in the silence at their ends; encodings only in the encoder's padding.
_RIP_S = 3.0
_PADDING_S = 0.2
# The least cosines of the rhythm, sound and mix vectors.
_WITH_ONE_NAME = np.array([0.8, 0.8, 0.8])
_WITH_NO_NAME = np.array([0.95, 0.95, 0.98])


class Recordings:
    """The different recordings among some rows. To `guess` is to go by the sound with no name."""

    def __init__(self, *, guess: bool = True) -> None:
        self._guess = guess
        self._by_length: dict[object, list[Mapping[str, Any]]] = defaultdict(list)

    def add(self, row: Mapping[str, Any]) -> bool:
        """Take a row, and tell whether it is the first of its recording."""
        if row["duration_s"]:
            place = row["duration_s"] // _RIP_S
            places = [place - 1, place + 1, place]
        else:
            places = [row["fingerprint"] or row["source"]]
        seen = (other for place in places for other in self._by_length.get(place, ()))
        is_new = not any(are_copies(row, other, guess=self._guess) for other in seen)
        if is_new:
            self._by_length[places[-1]].append(row)
        return is_new


def are_copies(one: Mapping[str, Any], other: Mapping[str, Any], *, guess: bool = True) -> bool:
    """Whether the audio is the same, or is as long, sounds the same and has no other name."""
    if one["source"] == other["source"]:
        return bool(one["start_s"] == other["start_s"])
    apart_s = abs((one["duration_s"] or np.nan) - (other["duration_s"] or np.nan))
    if apart_s > _RIP_S:
        return False
    if one["fingerprint"] and one["fingerprint"] == other["fingerprint"]:
        # A cue sheet's tracks all have their file's fingerprint.
        return bool(one["start_s"] == other["start_s"])
    if np.isnan(apart_s):
        return False

    title, artist, isrc = (_agree(one[tag], other[tag]) for tag in ("title", "artist", "isrc"))
    named = isrc or (title and artist)
    if not named and (not guess or apart_s > _PADDING_S or False in (title, artist, isrc)):
        return False
    ours, theirs = (row["vectors"].reshape(-1, DIMENSIONS) for row in (one, other))
    shared = ours.any(axis=1) & theirs.any(axis=1)
    # Without the mix, the same drums under another band would pass for a copy.
    if not (shared.any() if named else shared[-1] and (shared == ours.any(axis=1)).all()):
        return False
    least = _WITH_ONE_NAME if named else _WITH_NO_NAME
    return bool(((ours * theirs).sum(axis=1) >= least)[shared].all())


def _agree(one: str | None, other: str | None) -> bool | None:
    return fold(one).split() == fold(other).split() if one and other else None
