"""Number the beats of a track, and give each its place in a bar, across gaps and odd bars."""

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.metre import Metre
from ..descriptors.grid import beat_lengths_s

METRE_COLUMNS = ("bpm", "bpm_confidence", "beats", "downbeats", "beats_per_bar")
"""The columns of a row that its `Metre` is made of."""

# A longer stretch between downbeats is taken as several bars.
_LONGEST_BAR = 12
# The beats in a gap are counted at the mean tempo of this many before it.
_BEATS_BEFORE_GAP = 32


@dataclass(frozen=True, eq=False)
class CountedBeats:
    """Parallel arrays, each (beats,)."""

    times_s: Floats
    lengths_s: Floats
    counts: Ints
    """Each beat's number, counting those that would fit in the gaps."""
    places: Ints
    """From 0, the downbeat. A pick-up counts back from the downbeat that follows it."""
    bar_lengths: Ints
    """The time signature's number of beats. A single shorter bar is one that is cut short."""

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, which: slice) -> "CountedBeats":
        return CountedBeats(*(getattr(self, each.name)[which] for each in fields(self)))

    @cached_property
    def after_gap(self) -> Bools:
        return np.diff(self.counts, prepend=self.counts[0]) > 1

    @cached_property
    def sections(self) -> Ints:
        """A number that rises wherever counting on would give the wrong bar."""
        expected = (self.places[:-1] + np.diff(self.counts)) % self.bar_lengths[:-1]
        changes = (self.places[1:] != expected) | (np.diff(self.bar_lengths) != 0)
        return np.append(0, np.cumsum(changes))


def counted_beats(metre: Metre) -> CountedBeats:
    """Count the beats of a metre that has at least one."""
    times_s = np.unique(np.asarray(metre.beats_s, np.float64))
    lengths_s = beat_lengths_s(times_s) if len(times_s) > 1 else np.array([60 / metre.bpm])
    intervals_s = np.diff(times_s)
    steps = np.ones(len(intervals_s), np.int64)
    gaps = np.flatnonzero(intervals_s > lengths_s[:-1])
    for gap in gaps:
        period_s = lengths_s[max(gap - _BEATS_BEFORE_GAP, 0) : gap + 1].mean()
        steps[gap] = max(round(intervals_s[gap] / period_s), 2)
    counts = np.append(0, np.cumsum(steps))

    is_downbeat = np.zeros(len(times_s), bool)
    is_downbeat[np.searchsorted((times_s[1:] + times_s[:-1]) / 2, metre.downbeats_s)] = True
    usual = metre.beats_per_bar or 4
    # Bars go on through a missing beat or two, but not through a longer gap.
    edges = [0, *(np.flatnonzero(steps > 3) + 1), len(times_s)]
    runs = [_in_bars(counts[a:b], is_downbeat[a:b], usual) for a, b in pairwise(edges)]
    places, bar_lengths = np.hstack(runs)
    return CountedBeats(times_s, lengths_s, counts, places, bar_lengths)


def _in_bars(counts: Ints, is_downbeat: Bools, usual: int) -> Ints:
    """(2, beats): the place and the time signature of each beat of an unbroken run."""
    starts = counts[is_downbeat] if is_downbeat.any() else counts[:1]
    lengths = np.diff(starts)
    lengths[(lengths == 1) | (lengths > max(_LONGEST_BAR, usual))] = usual
    around = np.r_[usual, lengths, usual]
    cut_short = (lengths < around[:-2]) & (lengths != around[2:]) & (lengths != usual)
    lengths = np.where(cut_short, around[:-2], lengths)
    # No downbeat ends the last bar, so it is like the one before, unless it is plainly longer.
    last = lengths[-1] if len(lengths) else usual
    lengths = np.append(lengths, last if counts[-1] - starts[-1] < last else max(last, usual))
    bars = np.maximum(np.searchsorted(starts, counts, side="right") - 1, 0)
    return np.stack([(counts - starts[bars]) % lengths[bars], lengths[bars]])


def beat_labels(metre: Metre) -> str:
    """A label track: `start<TAB>end<TAB>place in the bar, from 1`, with a point for each beat."""
    beats = counted_beats(metre)
    pairs = zip(beats.times_s.tolist(), beats.places.tolist(), strict=True)
    return "".join(f"{time_s:.6f}\t{time_s:.6f}\t{place + 1}\n" for time_s, place in pairs)
