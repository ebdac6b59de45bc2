"""Find a recording's tempo, beats and bars."""

import numpy as np
from scipy.special import expit

from ..core.arrays import Floats, Ints, Rows
from ..core.bpm_range import BpmRange
from ..core.metre import Metre
from ..weights import weights_path, weights_version
from .bars import bar_places
from .beat_features import FRAME_RATE_HZ
from .beat_network import (
    FRAMES_PER_STEP,
    TEMPOS_BPM,
    WEIGHTS,
    BeatCurves,
    beat_curves,
    calibration_of,
    frames_at,
    seconds_at,
)
from .beat_path import beat_frames, times_between_frames

_DECODER_VERSION = 1
_FEWEST_BEATS = 4
_LEAST_PULSE_SHARE = 0.2
_LASTING_S = 15.0
_CLEAR_PULSE = 1.5
# The count goes on through a rest or a free passage up to this long.
_LONGEST_REST_S = 4.0
_SILENCE_POWER = 1e-10
_SILENCE_SHARE = 1e-4
_SAME_TEMPO = 0.08


def beats_version() -> str:
    """What changes when `find_metre` may give other results."""
    return f"{_DECODER_VERSION}.{weights_version(weights_path(WEIGHTS))}"


def find_metre(
    spectrogram: Rows, duration_s: float, bpm_range: BpmRange | None = None
) -> Metre | None:
    """The metre of a recording, with or without drums, or None if it has no pulse.

    Long silences and long passages with no pulse get no beats. Where the tempo or the length of
    the bar changes, `bpm` and `beats_per_bar` are those that hold for the most time.
    """
    weights = weights_path(WEIGHTS)
    curves = beat_curves(spectrogram, weights)
    return metre_of(curves, duration_s, calibration_of(weights))


def metre_of(curves: BeatCurves, duration_s: float, calibration: Floats) -> Metre | None:
    """Decode the network's curves."""
    if curves.pulse.max() < _CLEAR_PULSE:
        return None
    frames = beat_frames(curves)
    times_s = seconds_at(times_between_frames(frames, curves))
    inside = (times_s > -0.03) & (times_s < duration_s)
    frames, times_s = frames[inside], np.maximum(times_s[inside], 0)
    runs = _runs_with_pulse(frames, curves)
    if not runs:
        return None

    places, lengths = np.hstack([bar_places(curves.downbeat[frames[run]]) for run in runs])
    kept = np.concatenate(runs)
    bpm = _main_tempo([times_s[run] for run in runs])
    return Metre(
        bpm=bpm,
        confidence=float(expit(tempo_evidence(curves, times_s[kept], bpm) @ calibration)),
        beats_s=times_s[kept],
        downbeats_s=times_s[kept][places == places.min()],
        beats_per_bar=int(np.bincount(lengths).argmax()),
    )


def tempo_evidence(curves: BeatCurves, beats_s: Floats, bpm: float) -> Floats:
    """What the confidence is made of: 1, the beats' strength, and the belief in this tempo."""
    frames = frames_at(beats_s)
    strength = expit(curves.beat[frames]).mean()
    near = np.abs(np.log(TEMPOS_BPM / bpm)) < _SAME_TEMPO
    belief = curves.tempo[frames // FRAMES_PER_STEP].mean(axis=0)[near].sum()
    chances = np.clip([strength, belief], 0.01, 0.99)
    return np.append(1, np.log(chances / (1 - chances)))


def _runs_with_pulse(frames: Ints, curves: BeatCurves) -> list[Ints]:
    """The indices of each unbroken run of beats that fall on sound with a pulse."""
    power = curves.power.take(frames[:, None] + np.arange(3), mode="clip").max(axis=1)
    sounding = power > max(_SILENCE_POWER, _SILENCE_SHARE * float(curves.power.mean()))
    pulse = curves.pulse[frames // FRAMES_PER_STEP]
    heard = np.flatnonzero(sounding & (pulse > 0))
    rests = np.flatnonzero(np.diff(frames[heard]) > _LONGEST_REST_S * FRAME_RATE_HZ)
    runs = [
        np.arange(run[0], run[-1] + 1)
        for run in np.split(heard, rests + 1)
        if np.sum(pulse[run] > _CLEAR_PULSE) >= _FEWEST_BEATS
    ]
    # In an hour of speech, a few syllables fall in time by chance.
    lasting = any(np.ptp(frames[run]) > _LASTING_S * FRAME_RATE_HZ for run in runs)
    return runs if lasting or sum(map(len, runs)) > _LEAST_PULSE_SHARE * sounding.sum() else []


def _main_tempo(runs_s: list[Floats]) -> float:
    """The mean tempo of the beats that lie near the tempo which holds for the most time."""
    intervals_s = np.sort(np.concatenate([(run[3:] - run[:-3]) / 3 for run in runs_s]))
    total_s = np.append(0, np.cumsum(intervals_s))

    def within(share: float) -> tuple[Ints, Ints]:
        first, last = (np.searchsorted(intervals_s, intervals_s * (1 + s)) for s in (-share, share))
        return first, last

    first, last = within(_SAME_TEMPO / 3)
    best = np.argmax(total_s[last] - total_s[first])
    first, last = within(_SAME_TEMPO / 2)
    return float(60 / intervals_s[first[best] : last[best]].mean())
