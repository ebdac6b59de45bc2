"""A beat grid for DJ software: tempo markers, each of which holds until the next.

Markers lie on whole milliseconds and tempos on hundredths of a BPM, as that software stores them,
so the errors that are checked here are those that a player will have.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.metre import Metre
from .bars import CountedBeats, counted_beats

TOLERANCE_S = 0.0249
"""How far a beat may lie from the grid."""

_ROUNDING_S = 0.008
_OFFSETS_S = np.arange(-25, 26) / 1000
# A marker is tried on this many of the last beats that the marker before it can reach.
_BEATS_TRIED = 6
_FIRST_WINDOW = 32
_HUNDREDTHS_S = 6000.0
"""Divided by a beat's length, the tempo in hundredths of a BPM; and the other way round."""


class TempoMarker(NamedTuple):
    time_s: float
    bpm: float
    beats_per_bar: int
    beat_in_bar: int
    """From 1."""


def tempo_markers(metre: Metre) -> list[TempoMarker]:
    """Few markers that keep every beat from the first downbeat on near the grid, in its bar."""
    beats = counted_beats(metre)
    beats = beats[int(np.argmax(beats.places == 0)) :]
    if len(beats) == 1:
        return [_marker(beats, 0, beats.times_s[0], round(metre.bpm, 2))]
    return _steady(beats) or _changing(beats)


def _marker(beats: CountedBeats, beat: int, time_s: float, bpm: float) -> TempoMarker:
    bar, place = int(beats.bar_lengths[beat]), int(beats.places[beat])
    return TempoMarker(round(float(time_s), 3), float(bpm), bar, place + 1)


def _steady(beats: CountedBeats) -> list[TempoMarker]:
    """The least-squares line as one marker, if that is near enough to every beat."""
    if beats.sections[-1] != beats.sections[0]:
        return []
    counts = beats.counts - beats.counts[0]
    period_s = np.polyfit(counts, beats.times_s, 1)[0]
    # A click is nearly always set to a whole tempo, and is measured only to a hundredth.
    whole = abs(60 / period_s - round(60 / period_s)) < 0.01
    # Over a long track, a tempo with two decimals would drift from the beats.
    for decimals in (0, 2, 3, 4, 5) if whole else (2, 3, 4, 5):
        bpm = round(60 / period_s, decimals)
        if abs(60 / bpm - period_s) * counts[-1] / 2 > _ROUNDING_S:
            continue
        starts_s = beats.times_s - counts * 60 / bpm
        start_s = max(round(starts_s.mean(), 3), 0.0)
        if np.abs(starts_s - start_s).max() <= TOLERANCE_S:
            return [_marker(beats, 0, start_s, bpm)]
    return []


@dataclass(frozen=True, eq=False)
class _Choices:
    """The places where one marker may stand, and the tempos that each may have."""

    firsts: Ints
    """(choices,): the marker's beat."""
    starts_s: Floats
    window: slice
    """The beats that the arrays below cover."""
    steps: Ints
    """(choices, beats): how many beats after the marker each lies."""
    slowest: Floats
    """(choices, beats): the range of tempos, in hundredths, that fit up to and with each beat."""
    fastest: Floats
    """It is under `slowest` if none does."""

    @classmethod
    def at(cls, beats: CountedBeats, latest_s: dict[int, float]) -> "_Choices":
        """Every start near these beats that is no later than the time given for its beat."""
        firsts = np.repeat(list(latest_s), len(_OFFSETS_S))
        starts_s = beats.times_s[firsts].round(3) + np.tile(_OFFSETS_S, len(latest_s))
        usable = (starts_s >= 0) & (np.abs(starts_s - beats.times_s[firsts]) <= TOLERANCE_S)
        usable &= starts_s <= np.repeat(list(latest_s.values()), len(_OFFSETS_S))
        firsts, starts_s = firsts[usable], starts_s[usable]
        size = _FIRST_WINDOW
        while True:
            window = slice(min(latest_s), min(max(latest_s) + size, len(beats)))
            steps = beats.counts[window] - beats.counts[firsts, None]
            since_s = beats.times_s[window] - starts_s[:, None]
            slowest = _HUNDREDTHS_S * steps / np.maximum(since_s + TOLERANCE_S, 1e-6)
            fastest = _HUNDREDTHS_S * steps / np.maximum(since_s - TOLERANCE_S, 1e-6)
            fastest[beats.sections[window] != beats.sections[firsts, None]] = 0
            slowest = np.maximum.accumulate(np.where(steps > 0, np.ceil(slowest), 1), axis=1)
            fastest = np.minimum.accumulate(np.where(steps > 0, np.floor(fastest), np.inf), axis=1)
            if window.stop == len(beats) or (slowest[:, -1] > fastest[:, -1]).all():
                return cls(firsts, starts_s, window, steps, slowest, fastest)
            size *= 4

    def latest_next(self, beats: CountedBeats) -> dict[int, float]:
        """The last few beats that may take the next marker, with the latest time for each.

        A marker that came after the grid's own next beat would double that beat.
        """
        times_s = beats.times_s[self.window][1:]
        next_s = self.starts_s[:, None] + self.steps[:, 1:] * _HUNDREDTHS_S / self.slowest[:, :-1]
        next_s[:, beats.after_gap[self.window][1:]] = np.inf
        fits = (self.slowest <= self.fastest)[:, :-1] & (self.steps[:, 1:] > 0)
        latest_s = np.where(fits, next_s, -np.inf).max(axis=0) - 1e-6
        reached = np.flatnonzero(latest_s >= times_s - TOLERANCE_S + 0.001)[-_BEATS_TRIED:]
        return {self.window.start + 1 + int(at): float(latest_s[at]) for at in reached}

    def best(self, beats: CountedBeats, stop: int, next_s: float) -> tuple[int, TempoMarker]:
        """The beat and the marker that fit best up to `stop`, where the next is at `next_s`."""
        count = stop - self.window.start
        slowest, fastest = self.slowest[:, count - 1], self.fastest[:, count - 1]
        steps = np.maximum(self.steps[:, :count], 0)
        since_s = (beats.times_s[self.window][:count] - self.starts_s[:, None]) * (steps > 0)
        tempos = _HUNDREDTHS_S * (steps**2).sum(axis=1) / (steps * since_s).sum(axis=1).clip(1e-9)
        tempos[tempos == 0] = _HUNDREDTHS_S / beats.lengths_s[stop - 1]
        if stop < len(beats) and not beats.after_gap[stop]:
            to_next = _HUNDREDTHS_S * self.steps[:, count] / (next_s - self.starts_s).clip(1e-9)
            fastest = np.minimum(fastest, np.floor(to_next))
        usable = np.flatnonzero((slowest <= fastest) & (self.firsts < stop))
        tempos = np.clip(np.rint(tempos), slowest, fastest)[usable]
        errors_s = since_s[usable] - steps[usable] * _HUNDREDTHS_S / tempos[:, None]
        squares = (errors_s**2).sum(axis=1) + (self.starts_s - beats.times_s[self.firsts])[
            usable
        ] ** 2
        chosen = int(np.argmin(squares / (stop - self.firsts[usable])))
        first, start_s = int(self.firsts[usable[chosen]]), self.starts_s[usable[chosen]]
        return first, _marker(beats, first, start_s, tempos[chosen] / 100)


def _changing(beats: CountedBeats) -> list[TempoMarker]:
    """Reach as far as can be with each further marker; then, from the end, pick the best fits."""
    levels = [_Choices.at(beats, {0: np.inf})]
    while not (levels[-1].slowest[:, -1] <= levels[-1].fastest[:, -1]).any():
        levels.append(_Choices.at(beats, levels[-1].latest_next(beats)))
    markers, stop, next_s = [], len(beats), np.inf
    for choices in reversed(levels):
        stop, marker = choices.best(beats, stop, next_s)
        markers.append(marker)
        next_s = marker.time_s
    return markers[::-1]
