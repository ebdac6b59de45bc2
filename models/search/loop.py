"""Turn hits that were played roughly in time into the loop that was meant.

A Kalman filter follows the time and length of the shortest step, and a beam search over its
hypotheses rounds each interval to steps, or drops a stray sound. The loop's length is the one
that describes the rounded take most briefly. Costs are negative log probabilities.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import UsageError
from ..core.hits import DRUMS, Hits

LEAST_SOUNDS = 4

_MOST_SOUNDS = 256
_TOGETHER_S = 0.045
_PAUSE_S = 2.5
_STEPS_S = np.geomspace(0.075, 1.0, 28)
_JITTERS_S = np.array([0.01, 0.02, 0.035])
_FIRST_STEP_SPREAD = 0.05
# Over a second, as shares of the step and of the time that has passed.
_TEMPO_DRIFT, _PHASE_DRIFT = 0.025, 0.02
# How usual an interval of 1, 2, 3... steps is, and how many intervals that belief is worth.
_INTERVALS = np.array([40, 28, 8, 12, 1, 3, 0.5, 3, *[0.3] * 24]) / 103
_BELIEF = 6
_STRAY_COST = 4.0
_BEAM = 400
_STEP_COST, _SLIP_COST = 1.0, 3.5
_LONGEST_LOOP = 64
_USUAL_BPM = 120


@dataclass(frozen=True, eq=False)
class Loop:
    """`grid` is (drums, steps): 100 for a hit in every turn, less for one in some, else 0."""

    grid: Ints
    steps_per_beat: int
    bpm: float


def loop_of(hits: Hits) -> Loop:
    """The loop of the longest stretch with no pause. It starts with the first hit."""
    runs = np.split(np.arange(len(hits)), np.flatnonzero(np.diff(hits.times_s) > _PAUSE_S) + 1)
    hits = hits[max(runs, key=len)[:_MOST_SOUNDS]]
    sound = np.cumsum(np.diff(hits.times_s, prepend=-np.inf) > _TOGETHER_S) - 1
    if len(hits) == 0 or sound[-1] + 1 < LEAST_SOUNDS:
        raise UsageError(f"it has under {LEAST_SOUNDS} sounds in a row; play two bars or more")
    times_s = np.bincount(sound, hits.times_s) / np.bincount(sound)
    steps = _rounded(times_s)
    kept = steps >= 0
    steps[kept] //= np.gcd.reduce(steps[kept])
    step_s = float(np.ptp(times_s[kept]) / steps.max())
    played = np.zeros((len(DRUMS), steps.max() + 1), bool)
    played[hits.drums[kept[sound]], steps[sound][kept[sound]]] = True

    shares = min((_folded(played, size) for size in range(2, _LONGEST_LOOP + 1)), key=_first)[1]
    grid = np.where(shares >= min(0.5, shares.max()), np.rint(100 * shares), 0).astype(np.int64)
    steps_per_beat = _steps_per_beat(grid, step_s)
    # A loop as short as a beat or two is shown as a bar.
    turns = max(4 * steps_per_beat // grid.shape[1], 1)
    return Loop(np.tile(grid, turns), steps_per_beat, 60 / step_s / steps_per_beat)


def _first(pair: tuple[float, Floats]) -> float:
    return pair[0]


def _rounded(times_s: Floats) -> Ints:
    """The step of each sound, from 0, or -1 for a stray one."""
    # The first sound may be the stray one.
    first, step_s, jitter_s = (v.ravel() for v in np.meshgrid([0, 1], _STEPS_S, _JITTERS_S))
    state = np.column_stack([times_s[first], step_s])
    spread = np.zeros((len(state), 2, 2))
    spread[:, 0, 0], spread[:, 1, 1] = jitter_s**2, (_FIRST_STEP_SPREAD * step_s) ** 2
    cost = first * _STRAY_COST
    steps = np.full((len(state), len(times_s)), -1)
    steps[np.arange(len(state)), first] = 0
    seen = np.tile(_BELIEF * _INTERVALS, (len(state), 1))
    for number, time_s in enumerate(times_s[1:], 1):
        # Each hypothesis rounds the interval down, rounds it up, or drops the sound.
        parent = np.repeat(np.arange(len(state)), 3)
        choice = np.tile(np.arange(3), len(state))
        interval = ((time_s - state[:, 0]) // state[:, 1]).astype(np.int64)[parent] + choice
        begun = steps[parent, number] == 0
        dropped = choice == 2
        possible = dropped | (~begun & (interval >= 1) & (interval <= len(_INTERVALS)))
        interval = np.where(dropped, 0, interval.clip(1, len(_INTERVALS)))

        move = np.tile(np.eye(2), (len(parent), 1, 1))
        move[:, 0, 1] = interval
        state = (move @ state[parent, :, None])[..., 0]
        spread = move @ spread[parent] @ move.swapaxes(1, 2)
        passed_s = interval * state[:, 1]
        spread[:, 0, 0] += _PHASE_DRIFT**2 * passed_s
        spread[:, 1, 1] += (_TEMPO_DRIFT * state[:, 1]) ** 2 * passed_s
        error_s, variance = time_s - state[:, 0], spread[:, 0, 0] + jitter_s[parent] ** 2
        gain = spread[:, 0] / variance[:, None] * ~dropped[:, None]
        state += gain * error_s[:, None]
        spread -= gain[:, :, None] * spread[:, None, 0]

        usual = seen[parent, interval - 1] / seen.sum(axis=1)[parent]
        placed = (error_s**2 / variance + np.log(2 * np.pi * variance)) / 2 - np.log(usual)
        cost = cost[parent] + np.where(dropped, _STRAY_COST * ~begun, placed)
        best = np.flatnonzero(possible)[np.argsort(cost[possible], kind="stable")[:_BEAM]]
        state, spread, cost, interval = state[best], spread[best], cost[best], interval[best]
        jitter_s, steps, seen = (values[parent[best]] for values in (jitter_s, steps, seen))
        moved = np.flatnonzero(interval)
        steps[moved, number] = steps[moved].max(axis=1) + interval[moved]
        seen[moved, interval[moved] - 1] += 1
    rounded: Ints = steps[np.argmax(steps.max(axis=1) > 0)]
    return rounded


def _folded(played: Bools, size: int) -> tuple[float, Floats]:
    """What it costs to call a take a loop of `size` steps, and the share of turns with each hit."""
    place = np.eye(size)[np.arange(played.shape[1]) % size]
    counts, turns = played @ place, place.sum(axis=0)
    slips = np.minimum(counts, turns - counts).max(axis=0).sum()
    odd_part = size // (size & -size)
    # The rests that end a single turn are not played, so they cost little.
    steps = min(size, played.shape[1]) + 0.1 * size
    cost = _STEP_COST * steps + _SLIP_COST * slips + {1: 0, 3: 1}.get(odd_part, 5)
    return cost, counts / np.maximum(turns, 1)


def _steps_per_beat(grid: Ints, step_s: float) -> int:
    """The division that gives the most usual tempo. Threes need most hits on every third step."""
    played = grid.max(axis=0) > 0
    choices = [count for count in (1, 2, 4) if len(played) % count == 0]
    if len(played) % 3 == 0 and played[::3].mean() > played[1::3].mean() + 0.5:
        choices = [3]
    return min(choices, key=lambda count: abs(np.log(60 / step_s / count / _USUAL_BPM)))
