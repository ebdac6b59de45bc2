"""Place hits on the beats of a track, on a grid that holds both sixteenths and triplets."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.hits import DRUMS, Hits
from ..core.metre import Metre

STEPS_PER_BEAT = 12

_ON_BEAT = 0.125
_GAP_RATIO = 1.6
_SMOOTHED_BEATS = 7
_MAX_SMOOTHING_S = 0.03
_PHASE_BINS = 240
_PHASE_SPREAD = 0.028
# In steps. A sixteenth or a triplet wins over a rarer step that is only a little nearer.
_STEP_COSTS = np.array([0, 0.7, 0.3, 0, 0.1, 0.7, 0, 0.5, 0.1, 0, 0.3, 0.7, 0])
_PLAYED_SHARE = 0.3


class Span(TypedDict):
    """A stretch of a track, in seconds."""

    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Grid:
    """The hits that lie on a track's beats, and where they lie."""

    starts_s: Floats
    """(beats,): when each beat starts."""
    ends_s: Floats
    """(beats,): when each beat ends, which is before the next starts if the pulse stops."""
    velocities: Floats
    """(beats, drums, STEPS_PER_BEAT): the hardest hit on each step, or 0."""
    bars: Ints
    """(bars, beats per bar): the beats of each bar that has the usual length and has drums."""
    places: Floats
    """(hits,): the share of a beat at which this hit and those like it usually fall."""
    errors_s: Floats
    """(hits,): how long after that place this hit falls."""
    lag_s: float | None
    """How long after the beats the hits on them fall. It is taken out of all the above."""

    def by_bar(self) -> Floats:
        """The velocities of `bars`, as (bars, drums, steps in a bar)."""
        count, beats = self.bars.shape
        by_drum = self.velocities[self.bars].transpose(0, 2, 1, 3)
        return by_drum.reshape(count, len(DRUMS), beats * STEPS_PER_BEAT)


def beat_lengths_s(beats_s: Floats) -> Floats:
    """The length of each of two or more beats. One before a gap is as long as its neighbours."""
    intervals = np.diff(beats_s)
    if len(intervals) > 1:
        around = np.pad(intervals, 1, mode="reflect")
        longer = np.maximum(around[:-2], around[2:])
        intervals = np.where(intervals > _GAP_RATIO * longer, longer, intervals)
    return np.append(intervals, intervals[-1])


def _smoothed(beats_s: Floats) -> Floats:
    """Average out the jitter of single beats, but leave sudden changes of tempo alone."""
    if len(beats_s) < _SMOOTHED_BEATS:
        return beats_s
    extended = np.pad(beats_s, _SMOOTHED_BEATS // 2, mode="reflect", reflect_type="odd")
    window = np.hanning(_SMOOTHED_BEATS + 2)[1:-1]
    mean = np.convolve(extended, window / window.sum(), "valid")
    moved = np.abs(mean - beats_s) > np.minimum(_MAX_SMOOTHING_S, beat_lengths_s(beats_s) / 4)
    near_a_change = np.convolve(moved, np.ones(_SMOOTHED_BEATS), "same") > 0
    return np.where(near_a_change, beats_s, mean)


def _locate(times_s: Floats, starts_s: Floats, lengths_s: Floats) -> tuple[Ints, Floats]:
    """The beat of each time, and the share of it that has passed: below 0 if a little early."""
    beats = np.maximum(np.searchsorted(starts_s - _ON_BEAT * lengths_s, times_s) - 1, 0)
    return beats, (times_s - starts_s[beats]) / lengths_s[beats]


def _lag_s(phases: Floats, lengths_s: Floats) -> float | None:
    near = np.abs(phases) < _ON_BEAT
    if near.sum() < max(2, len(phases) / 20):
        return None
    # A second, closer look leaves out hard-swung sixteenths, which come just before a beat.
    near &= np.abs(phases - np.quantile(phases[near], 0.5, method="nearest")) < _ON_BEAT * 2 / 3
    return float(np.median((phases * lengths_s)[near]))


def _usual_places(phases: Floats) -> Floats:
    """Move each phase uphill to a peak of their histogram round the beat.

    Rounding hits one by one would spread a note that is swung to between two steps over both.
    """
    bins = np.rint(phases * _PHASE_BINS).astype(np.int64)
    counts = np.bincount(bins % _PHASE_BINS, minlength=_PHASE_BINS)
    index = np.arange(_PHASE_BINS)
    apart = ((index[:, None] - index) / _PHASE_BINS + 0.5) % 1 - 0.5
    height = np.exp(-0.5 * (apart / _PHASE_SPREAD) ** 2) @ counts
    moves = np.array([0, -1, 1])
    climb = moves[np.argmax([np.roll(height, -move) for move in moves], axis=0)]
    for _ in range(_PHASE_BINS.bit_length()):
        climb = climb + climb[(index + climb) % _PHASE_BINS]
    places: Floats = (bins + climb[bins % _PHASE_BINS]) / _PHASE_BINS
    return places


def _steps(places: Floats) -> Ints:
    """The step of each place, counted from the start of its beat."""
    whole, share = np.divmod(places, 1)
    distances = np.abs(share[:, None] * STEPS_PER_BEAT - np.arange(STEPS_PER_BEAT + 1))
    steps: Ints = whole.astype(np.int64) * STEPS_PER_BEAT + (distances + _STEP_COSTS).argmin(axis=1)
    return steps


def _played_bars(metre: Metre, hits_per_beat: Ints) -> Ints:
    count = len(hits_per_beat)
    firsts = np.searchsorted(metre.beats_s, metre.downbeats_s - 1e-3)
    if len(firsts) == 0:
        firsts = np.arange(0, count, metre.beats_per_bar)
    lengths = np.diff(firsts, append=min(count, firsts[-1] + metre.beats_per_bar))
    bars: Ints = firsts[lengths == metre.beats_per_bar, None] + np.arange(metre.beats_per_bar)
    hits = hits_per_beat[bars].sum(axis=1)
    if not hits.any():
        return bars[:0]
    # Counted by hit, not by bar, so that stray hits in long drumless parts don't set the norm.
    usual = np.median(np.repeat(hits, hits))
    played: Ints = bars[hits >= _PLAYED_SHARE * usual]
    return played


def place_hits(hits: Hits, metre: Metre) -> Grid | None:
    """Put hits on the grid, following the tempo. None if there is no hit among the beats."""
    if len(metre.beats_s) < 2:
        return None
    starts_s = np.asarray(metre.beats_s, np.float64)
    smooth_s = _smoothed(starts_s)
    lengths_s = beat_lengths_s(smooth_s)

    beats, phases = _locate(hits.times_s, smooth_s, lengths_s)
    lag_s = _lag_s(phases, lengths_s[beats])

    beats, phases = _locate(hits.times_s - (lag_s or 0), smooth_s, lengths_s)
    inside = (phases >= -_ON_BEAT) & (phases < 1)
    if not inside.any():
        return None
    hits, beats, phases = hits[inside], beats[inside], phases[inside]
    places = _usual_places(phases)

    # A spare beat at each end takes the hits that round to a step outside the track.
    velocities = np.zeros((len(starts_s) + 2, len(DRUMS), STEPS_PER_BEAT), np.float32)
    carried, steps = np.divmod(_steps(places), STEPS_PER_BEAT)
    where = (np.clip(beats + carried + 1, 0, len(velocities) - 1), hits.drums, steps)
    np.maximum.at(velocities, where, hits.velocities.astype(np.float32))
    velocities = velocities[1:-1]
    return Grid(
        starts_s=starts_s,
        ends_s=starts_s + beat_lengths_s(starts_s),
        velocities=velocities,
        bars=_played_bars(metre, np.count_nonzero(velocities, axis=(1, 2))),
        places=places % 1,
        errors_s=(phases - places) * lengths_s[beats],
        lag_s=lag_s,
    )
