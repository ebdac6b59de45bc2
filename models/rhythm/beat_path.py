"""Find the best sequence of beats in the beat network's curves.

A state is a beat at some frame together with the interval that led to it. A path scores the log
odds of each of its beats and the network's belief in each interval's tempo, less a cost for every
change of interval. The search is exact. No interval is shorter than the fastest tempo's, so that
many frames can be scored at once.
"""

from functools import cache

import numpy as np

from ..core.arrays import Floats, Ints, chunks
from ..core.odds import expit
from .beat_features import FRAME_RATE_HZ
from .beat_network import FRAMES_PER_STEP, TEMPOS_BPM, BeatCurves

_INTERVALS = np.arange(13, 63)  # Frames: 231 to 48 BPM.
_BEAT_BONUS = 0.4
_TEMPO_WEIGHT_PER_S = 3.0
_CHANGE_COST = 70.0
# Beats fall on whole frames, so even at a steady tempo the interval moves by one.
_ROUNDING_COST = 0.7
_TEMPO_RADIUS_S = 20
_LEAST_BELIEF = 2e-3
_SECTION_FRAMES = 600 * FRAME_RATE_HZ
_MARGIN_FRAMES = 30 * FRAME_RATE_HZ


def beat_frames(curves: BeatCurves) -> Ints:
    """The frames of the beats. They run from end to end, through silence too."""
    rewards = np.clip(curves.beat, -5, 5) + np.float32(_BEAT_BONUS)
    tempo_scores = _tempo_scores(curves)
    frames = np.empty(0, np.int64)
    for chunk in chunks(len(rewards), _SECTION_FRAMES, margin=_MARGIN_FRAMES):
        steps = np.arange(chunk.read_start, chunk.read_stop) // FRAMES_PER_STEP
        path = _best_path(tempo_scores[steps] + rewards[chunk.read, None]) + chunk.read_start
        if len(frames):
            path = path[path > frames[-1] + np.diff(frames[-2:]) / 2]
        frames = np.concatenate([frames, path[path < chunk.stop]])
    return frames


def times_between_frames(frames: Ints, curves: BeatCurves) -> Floats:
    """Move each beat to the centre of its peak, or, where that is faint, in line with the rest."""
    offsets = np.arange(-2, 3)
    probabilities = expit(curves.beat.take(frames[:, None] + offsets, mode="clip"))
    centres: Floats = frames + probabilities**2 @ offsets / (
        np.sum(probabilities**2, axis=1) + 1e-12
    )
    if len(frames) > 2:
        between = (centres[:-2] + centres[2:]) / 2
        doubt = 1 - probabilities[1:-1].max(axis=1)
        centres[1:-1] += 2 / 3 * doubt * np.clip(between - centres[1:-1], -2, 2)
    return centres


def _tempo_scores(curves: BeatCurves) -> Floats:
    """(steps, intervals). The wider surroundings count too, so that the metrical level holds."""
    steps, radius = len(curves.tempo), _TEMPO_RADIUS_S * FRAME_RATE_HZ // FRAMES_PER_STEP
    pulse = expit(curves.pulse)[:, None]
    position = np.interp(60 * FRAME_RATE_HZ / _INTERVALS, TEMPOS_BPM, np.arange(len(TEMPOS_BPM)))
    spread = np.maximum(1 - np.abs(np.arange(len(TEMPOS_BPM))[:, None] - position), 0)
    near = pulse * curves.tempo @ spread.astype(np.float32)
    sums = np.cumsum(near, axis=0, dtype=np.float64)
    after, before = (sums.take(np.arange(steps) + to, 0, mode="clip") for to in (radius, -radius))
    far = (after - before) / (np.sum(after - before, axis=1, keepdims=True) + 1e-6)
    seconds = _INTERVALS / FRAME_RATE_HZ
    belief = near + far + _LEAST_BELIEF
    # The likeliest tempo is free, or a path would gain by leaving out its first and last beats.
    belief /= belief.max(axis=1, keepdims=True)
    scores: Floats = _TEMPO_WEIGHT_PER_S * seconds * np.log(belief)
    return scores.astype(np.float32)


@cache
def _change_costs() -> Floats:
    change = np.abs(_INTERVALS[:, None] - _INTERVALS)
    beyond_rounding = np.maximum(change - 1, 0) / np.sqrt(_INTERVALS[:, None] * _INTERVALS)
    costs: Floats = _ROUNDING_COST * (change > 0) + _CHANGE_COST * beyond_rounding
    return costs.astype(np.float32)


def _best_path(scores: Floats) -> Ints:
    """`scores`, (frames, intervals), holds each state's own score, and is added to in place."""
    frames, width = scores.shape
    block, longest, costs = int(_INTERVALS[0]), int(_INTERVALS[-1]), _change_costs()
    # Row `longest + t`: the best score up to a beat at t, for each interval that may follow it.
    onward = np.zeros((longest + frames, width), np.float32)
    origins = (longest + np.arange(block)[:, None] - _INTERVALS) * width + np.arange(width)
    tiled_costs = np.tile(costs, block)
    for start in range(0, frames, block):
        here = scores[start : start + block]
        here += onward[start:].take(origins[: len(here)])
        # Long rows are three times as quick as broadcasting over short ones.
        paths = here.T.repeat(width, axis=1)
        paths -= tiled_costs[:, : here.size]
        np.maximum.reduce(paths, out=onward[longest + start :][:block].reshape(-1))

    # The last beat is one whose next would fall beyond the end.
    tail = np.arange(max(frames - longest, 0), frames)
    endings = np.where(tail[:, None] + _INTERVALS >= frames, scores[tail], -np.inf)
    row, interval = divmod(int(endings.argmax()), width)
    path = [int(tail[row])]
    while (frame := path[-1] - block - interval) >= 0:
        path.append(frame)
        interval = int((scores[frame] - costs[interval]).argmax())
    return np.array(path[::-1])
