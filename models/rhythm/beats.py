"""Find a recording's tempo, beats and bars."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Rows
from ..core.bpm_range import BpmRange
from ..core.metre import Metre
from ..weights import weights_path, weights_version
from .bars import bar_places
from .beat_features import FRAME_RATE_HZ
from .beat_network import (
    FRAMES_PER_STEP,
    WEIGHTS,
    BeatCurves,
    beat_curves,
    calibration_of,
    frames_at,
    seconds_at,
)
from .beat_path import beat_frames, times_between_frames
from .click_grid import ClickGrid, click_grid
from .confidence import SAME_TEMPO, confidence, tempo_evidence
from .metrical_level import level_in, recounted, subdivided

_DECODER_VERSION = 3
_FEWEST_BEATS = 4
_LEAST_PULSE_SHARE = 0.2
_LASTING_S = 15.0
_CLEAR_PULSE = 1.5
# The count goes on through a rest or a free passage up to this long.
_LONGEST_REST_S = 4.0
_SILENCE_POWER = 1e-10
_SILENCE_SHARE = 1e-4
# A beat on the first sample may be found a little before it.
_EARLIEST_S = -0.03
# The sound starts with a beat if it was this much weaker just before.
_OPENING_SHARE = 0.01
# A steady tempo stays within this spread, for at least this share of the time.
_STEADY_SPREAD, _STEADY_SHARE = 0.006, 0.3
# Beats that are further from the commonest tempo are at another metrical level.
_DRIFT_SPREAD = 0.3


@dataclass(frozen=True, eq=False)
class Count:
    """The beats at the network's own metrical level, in unbroken runs, and their main tempo."""

    runs_s: list[Floats]
    bpm: float

    @property
    def beats_s(self) -> Floats:
        return np.concatenate(self.runs_s)


def beats_version() -> str:
    """What changes when `find_metre` may give other results."""
    return f"{_DECODER_VERSION}.{weights_version(weights_path(WEIGHTS))}"


def find_metre(
    spectrogram: Rows, duration_s: float, bpm_range: BpmRange | None = None
) -> Metre | None:
    """The metre of a recording, with or without drums, or None if it has no pulse.

    Long silences and long passages with no pulse get no beats, but music that was made to a click
    gets one straight grid, through its breakdowns too. Where the tempo or the length of the bar
    changes, `bpm` and `beats_per_bar` are those that hold for the most time; a tempo that keeps
    drifting gives its median. With `bpm_range`, the beats and bars are those of the metrical level
    that lies in it, or else nearest to it.
    """
    weights = weights_path(WEIGHTS)
    curves = beat_curves(spectrogram, weights)
    return metre_of(curves, duration_s, calibration_of(weights), bpm_range)


def metre_of(
    curves: BeatCurves, duration_s: float, calibration: Floats, bpm_range: BpmRange | None = None
) -> Metre | None:
    """Decode the network's curves."""
    if (count := count_beats(curves, duration_s)) is None:
        return None
    runs = []
    for run_s in count.runs_s:
        odds = curves.downbeat[frames_at(run_s)]
        runs.append((run_s, *bar_places(odds, opening=_starts_with(run_s[:1], curves)[0]), odds))
    factor = Fraction(1)
    if bpm_range:
        length = _commonest(np.concatenate([lengths for _, _, lengths, _ in runs]))
        compound = _is_compound(count, curves)
        factor = level_in(bpm_range, count.bpm, beats_per_bar=length, compound=compound)
    counted = [run[:3] if factor == 1 else recounted(*run, factor) for run in runs]
    beats_s, places, lengths = map(np.concatenate, zip(*counted, strict=True))
    beats_s, places = beats_s[beats_s < duration_s], places[beats_s < duration_s]
    if len(beats_s) < 2:
        return None
    return Metre(
        bpm=count.bpm * factor,
        confidence=confidence(
            tempo_evidence(curves, count.beats_s, count.bpm, bpm_range), calibration
        ),
        beats_s=beats_s,
        downbeats_s=beats_s[places == places.min()],
        beats_per_bar=_commonest(lengths),
    )


def count_beats(curves: BeatCurves, duration_s: float) -> Count | None:
    """The beats and the tempo in the network's curves, or None if there is no pulse."""
    if curves.pulse.max() < _CLEAR_PULSE:
        return None
    beats_s = seconds_at(times_between_frames(beat_frames(curves), curves))
    if not (runs_s := _runs_with_pulse(beats_s, curves, duration_s)):
        return None
    free = Count(runs_s, _main_tempo(runs_s))
    grid = click_grid(free.beats_s, curves.beat_probabilities(free.beats_s), free.bpm)
    if grid is None:
        return free
    beats_s = grid.straightened(beats_s, curves.beat_probabilities(beats_s))
    runs_s = _runs_with_pulse(beats_s, curves, duration_s, grid)
    return Count(runs_s, 60 / grid.period_s) if runs_s else free


def _runs_with_pulse(
    beats_s: Floats, curves: BeatCurves, duration_s: float, grid: ClickGrid | None = None
) -> list[Floats]:
    """Each unbroken run of beats that fall on sound with a pulse, or on sound within `grid`."""
    beats_s = np.maximum(beats_s[(beats_s > _EARLIEST_S) & (beats_s < duration_s)], 0)
    frames = frames_at(beats_s)
    power = curves.power.take(frames[:, None] + np.arange(3), mode="clip").max(axis=1)
    sounding = power > max(_SILENCE_POWER, _SILENCE_SHARE * float(curves.power.mean()))
    pulse = curves.pulse[frames // FRAMES_PER_STEP]
    pulsing: Bools = pulse > 0
    # The pulse only sets in with a song's first beat, so the next one vouches for it.
    pulsing[:-1] |= pulsing[1:] & _starts_with(beats_s[:-1], curves)
    if grid:
        pulsing |= (beats_s > grid.span_s[0]) & (beats_s < grid.span_s[1])
    found = np.flatnonzero(sounding & pulsing)
    rests = np.flatnonzero(np.diff(beats_s[found]) > _LONGEST_REST_S)
    runs_s = [
        beats_s[run[0] : run[-1] + 1]
        for run in np.split(found, rests + 1)
        if np.sum(pulse[run] > _CLEAR_PULSE) >= _FEWEST_BEATS
    ]
    # In an hour of speech, a few syllables fall in time by chance.
    lasting = any(np.ptp(run_s) > _LASTING_S for run_s in runs_s)
    return runs_s if lasting or sum(map(len, runs_s)) > _LEAST_PULSE_SHARE * sounding.sum() else []


def _starts_with(beats_s: Floats, curves: BeatCurves) -> Bools:
    """Whether each beat breaks a silence. The analysis window reaches two frames ahead of it."""
    frames = frames_at(beats_s)[:, None]
    before = curves.power.take(frames - np.arange(3, FRAME_RATE_HZ // 2), mode="clip").max(axis=1)
    after = curves.power.take(frames + np.arange(4), mode="clip").max(axis=1)
    starts: Bools = before < _OPENING_SHARE * after
    return starts


def _is_compound(count: Count, curves: BeatCurves) -> bool:
    """Whether the level rises more at the thirds of the beats than at their halves."""
    rises = np.maximum(np.diff(np.sqrt(curves.power), prepend=0), 0)

    def rise_at_last_of(parts: int) -> float:
        frames = frames_at(subdivided(max(count.runs_s, key=len), parts)[parts - 1 :: parts])
        return float(rises.take(frames[:, None] + np.arange(-1, 2), mode="clip").mean())

    return rise_at_last_of(3) > rise_at_last_of(2)


def _commonest(lengths: Ints) -> int:
    return int(np.bincount(lengths).argmax())


def _main_tempo(runs_s: list[Floats]) -> float:
    """The steady tempo that holds for the most time; in music that keeps drifting, the median."""
    intervals_s = np.sort(np.concatenate([(run[3:] - run[:-3]) / 3 for run in runs_s]))
    total_s = np.append(0, np.cumsum(intervals_s))

    def within(share: float) -> tuple[Ints, Ints]:
        first, last = (np.searchsorted(intervals_s, intervals_s * (1 + s)) for s in (-share, share))
        return first, last

    def time_within(share: float) -> Floats:
        first, last = within(share)
        time_s: Floats = total_s[last] - total_s[first]
        return time_s

    best = np.argmax(time_within(SAME_TEMPO / 3))
    if time_within(_STEADY_SPREAD).max() < _STEADY_SHARE * total_s[-1]:
        first, last = within(_DRIFT_SPREAD)
        return float(60 / np.median(intervals_s[first[best] : last[best]]))
    first, last = within(SAME_TEMPO / 2)
    return float(60 / intervals_s[first[best] : last[best]].mean())
