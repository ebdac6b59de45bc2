"""Tell music that was made to a click from live music, and fit its one straight grid.

A single beat is found to within a few milliseconds. A line through hundreds of them is far more
exact, and holds where the music gives no beat.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats

_CLEAR_PROBABILITY = 0.4
_FEWEST_BEATS = 16
# A beat further from the grid is another count, not early or late.
_NEAR_S = 0.04
# Averaged over this many beats, a player's jitter cancels and drift remains.
_DRIFT_BEATS = 8
_MOST_DRIFT_S = 0.009
_LEAST_SHARE_ON_GRID = 0.6
_LEAST_SHARE_WITHOUT_DRIFT = 0.9


@dataclass(frozen=True)
class ClickGrid:
    """Beats at `origin_s` and whole periods from it. The music is on them over `span_s`."""

    origin_s: float
    period_s: float
    span_s: tuple[float, float]

    def straightened(self, beats_s: Floats, probabilities: Floats) -> Floats:
        """The grid in place of `beats_s`, but for an opening or an ending at another tempo."""
        clear = probabilities > _CLEAR_PROBABILITY
        # The off-beats count as on the grid: an opening often has nothing else.
        astray = np.abs(_errors_s(beats_s, self.origin_s, self.period_s / 2)) > _NEAR_S
        opening, ending = beats_s < self.span_s[0] - _NEAR_S, beats_s > self.span_s[1] + _NEAR_S

        def is_free(part: Bools) -> bool:
            return bool(np.sum(part & clear & astray) > max(np.sum(part & clear) / 2, 2))

        ends_s = [beats_s[0] - self.period_s, beats_s[-1] + self.period_s]
        before, after = beats_s[:0], beats_s[:0]
        if is_free(opening):
            ends_s[0], before = (
                self.span_s[0],
                beats_s[beats_s < self.span_s[0] - self.period_s / 2],
            )
        if is_free(ending):
            ends_s[1], after = self.span_s[1], beats_s[beats_s > self.span_s[1] + self.period_s / 2]
        first, last = np.rint((np.array(ends_s) - self.origin_s) / self.period_s)
        grid_s = self.origin_s + self.period_s * np.arange(first, last + 1)
        return np.concatenate([before, grid_s, after])


def click_grid(beats_s: Floats, probabilities: Floats, bpm: float) -> ClickGrid | None:
    """The grid near `bpm` that the clear beats keep to, or None if they drift."""
    clear = probabilities > _CLEAR_PROBABILITY
    if clear.sum() < _FEWEST_BEATS:
        return None
    beats_s = beats_s[clear]
    origin_s, period_s = _robust_line(beats_s, probabilities[clear] ** 2, 60 / bpm)
    errors_s = _errors_s(beats_s, origin_s, period_s)
    near = np.abs(errors_s) < _NEAR_S
    if near.sum() < max(_FEWEST_BEATS, _LEAST_SHARE_ON_GRID * len(near)):
        return None
    window = np.full(_DRIFT_BEATS, 1 / _DRIFT_BEATS)
    steady = np.abs(np.convolve(errors_s[near], window, "valid")) < _MOST_DRIFT_S
    # Beats at another tempo meet the grid now and then, but not many in a row.
    locked = np.flatnonzero(np.convolve(np.abs(errors_s) < _NEAR_S / 2, window, "valid") > 0.99)
    if steady.mean() < _LEAST_SHARE_WITHOUT_DRIFT or not len(locked):
        return None
    first_s, last_s = beats_s[[locked[0], locked[-1] + _DRIFT_BEATS - 1]]
    return ClickGrid(origin_s, period_s, (first_s, last_s))


def _errors_s(beats_s: Floats, origin_s: float, period_s: float) -> Floats:
    """How late each beat is, against the nearest of a grid's."""
    return (beats_s - origin_s + period_s / 2) % period_s - period_s / 2


def _robust_line(beats_s: Floats, weights: Floats, period_s: float) -> tuple[float, float]:
    """The origin and the period of the grid that most beats lie on, from a period near it."""
    # Each lag gives the period well enough to count the beats in a longer one.
    for lag in 2 ** np.arange(2, int(np.log2(len(beats_s) / 2.5)) + 1):
        spans_s = beats_s[lag:] - beats_s[:-lag]
        period_s = np.median(spans_s / np.maximum(np.rint(spans_s / period_s), 1))
    phase = float(np.angle(weights @ np.exp(2j * np.pi * beats_s / period_s)))
    origin_s = phase / (2 * np.pi) * period_s
    for reach_s in _NEAR_S * np.array([3, 2, 1, 1, 0.75]):
        errors_s = _errors_s(beats_s, origin_s, period_s)
        counts = (beats_s - errors_s - origin_s) / period_s
        # Tukey's biweight. `polyfit` squares its weights.
        roots = np.sqrt(weights) * np.maximum(1 - (errors_s / reach_s) ** 2, 1e-4)
        slope_s, shift_s = np.polyfit(counts, errors_s, 1, w=roots)
        origin_s, period_s = origin_s + shift_s, period_s + slope_s
    return float(origin_s), float(period_s)
