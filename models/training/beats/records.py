"""Real, finished music: with people's labels, or with the network's own on its clear stretches."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...audio.decode.file import decode
from ...audio.spectrogram import FRAME_RATE_HZ
from ...core.arrays import Bools, Floats, Ints
from ...core.errors import BadFileError
from ...core.odds import expit
from ...evaluation.records import labelled_records
from ...rhythm.bars import bar_places
from ...rhythm.beat_network import BeatCurves, beat_curves, frames_at, seconds_at
from ...rhythm.beats import count_beats
from ...rhythm.confidence import tempo_belief
from ...transcription.network import activations_of
from ..render.material import Material, save_whole
from ..render.records import record_files
from .examples import Example, stored

_log = logging.getLogger(__name__)

_LONGEST_S = 300
_SHORTEST_STRETCH_S = 16
_LONGEST_STRETCH_S = 60
_NEIGHBOURS = 17
_LEAST_DRUM_SHARE = 0.05
_SHIFTS_S = np.linspace(-0.04, 0.04, 41)


def records(material: Material, folder: Path, scale: float = 1.0) -> list[Example]:
    """The first five minutes of each record, without beats. `folder` keeps their spectrograms."""
    files = list(record_files(material, folder))[:: max(round(1 / scale), 1)]
    return [_record(path, folder / f"{name}.npy") for name, path in files]


def with_labels(folders: Sequence[Path], cache: Path) -> list[Example]:
    """The first five minutes of each record that has a beat file. A broken one is left out."""
    examples = []
    for number, found in enumerate(one for top in folders for one in labelled_records(top)):
        try:
            record = _record(found.path, cache / f"{number}.npy")
        except BadFileError as error:
            _log.warning("%s, so it is left out", error)
            continue
        marks_s = found.beats_s, np.empty(0) if found.downbeats_s is None else found.downbeats_s
        beats_s, downbeats_s = (times_s[times_s < record.duration_s] for times_s in marks_s)
        if len(beats_s) > 1:
            examples.append(replace(record, beats_s=beats_s, downbeats_s=downbeats_s))
    return examples


def _record(path: Path, kept: Path) -> Example:
    if not kept.exists():
        save_whole(kept, stored(decode(path, mono=True, end_s=_LONGEST_S).audio)[0])
    log_power = np.asarray(np.load(kept, mmap_mode="r"))[None]
    return Example(kept.stem, "record", log_power, np.empty(0), np.empty(0))


def stems(record: Example) -> Floats | None:
    """The `log_power` of the drums and the rest, by the drum network's mask, if it has drums."""
    power = record.power()[0]
    mask = activations_of(power).mask[:]
    if np.sum(mask * power) < _LEAST_DRUM_SHARE * power.sum():
        return None
    return stored(mask * power, (1 - mask) * power)


def aligned(record: Example, weights: Path) -> Example:
    """A labelled record with all its beats moved alike, onto the model's peaks if those are clear.

    People tap early or late, and decoders differ in their delay. Either would blur the peaks.
    """
    curves = beat_curves(record.power().sum(axis=0), weights)
    times_s = seconds_at(np.arange(len(curves.beat), dtype=float))
    found = np.interp(record.beats_s + _SHIFTS_S[:, None], times_s, expit(curves.beat)).mean(axis=1)
    shift_s = _SHIFTS_S[found.argmax()] if found.max() > 0.3 else 0.0
    return replace(
        record, beats_s=record.beats_s + shift_s, downbeats_s=record.downbeats_s + shift_s
    )


def self_labelled(record: Example, weights: Path) -> Iterator[Example]:
    """The stretches of a record whose beats, by the model in `weights`, are steady and clear."""
    curves = beat_curves(record.power()[0], weights)
    # The first round takes some real music for noise. Steadiness is the better test here.
    curves.pulse[:] = 5
    count = count_beats(curves, record.duration_s)
    if count is None or len(count.beats_s) < 2 * _NEIGHBOURS:
        return
    beats_s, clear = _on_one_grid(count.beats_s, count.bpm, curves) or (
        count.beats_s,
        _steady(count.beats_s) & (_smoothed(curves.beat_probabilities(count.beats_s)) > 0.35),
    )
    for run in np.split(np.arange(len(beats_s)), np.flatnonzero(np.diff(clear)) + 1):
        span_s = beats_s[run[-1]] - beats_s[run[0]]
        if not clear[run[0]] or span_s < _SHORTEST_STRETCH_S:
            continue
        bpm = 60 * (len(run) - 1) / span_s
        if tempo_belief(curves, beats_s[run], bpm) < 0.45 or not 55 < bpm < 210:
            continue
        odds = curves.downbeat[frames_at(beats_s[run])]
        places, _ = bar_places(odds)
        for part in np.array_split(np.arange(len(run)), 1 + span_s // _LONGEST_STRETCH_S):
            starts = _clear_downbeats(places[part], odds[part])
            yield _stretch(record, beats_s[run[part]], starts)


def _smoothed(values: Floats) -> Floats:
    padded = np.pad(values, _NEIGHBOURS // 2, "reflect")
    return np.convolve(padded, np.full(_NEIGHBOURS, 1 / _NEIGHBOURS), "valid")


def _steady(beats_s: Floats) -> Bools:
    intervals_s = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    departures = np.abs(intervals_s / _smoothed(intervals_s) - 1)
    return (departures < 0.12) & (_smoothed(departures) < 0.035)


def _on_one_grid(beats_s: Floats, bpm: float, curves: BeatCurves) -> tuple[Floats, Bools] | None:
    """If one fixed tempo fits the record, its beats, and those that nothing speaks against.

    The grid carries the clear passages' beats into the hard ones, which have the most to teach.
    """
    strengths = curves.beat_probabilities(beats_s)
    rates_hz = bpm / 60 * np.linspace(0.99, 1.01, 1001)
    fits = np.exp(2j * np.pi * rates_hz[:, None] * beats_s) @ strengths / strengths.sum()
    best = np.abs(fits).argmax()
    if np.abs(fits[best]) < 0.75 or np.quantile(_smoothed(strengths), 0.7) < 0.3:
        return None
    rate_hz, phase = rates_hz[best], np.angle(fits[best]) / (2 * np.pi)
    first, last = np.rint(beats_s[[0, -1]] * rate_hz - phase)
    grid_s = (np.arange(first, last + 1) + phase) / rate_hz
    grid_s = grid_s[(grid_s > 0) & (grid_s < beats_s[-1] + 0.03)]
    on_grid = _smoothed(curves.beat_probabilities(grid_s))
    found = np.interp(grid_s, beats_s, _smoothed(strengths))
    return grid_s, on_grid > np.maximum(0.55 * found, 0.1)


def _clear_downbeats(places: Ints, log_odds: Floats) -> Bools:
    """Which beats start bars. None do if the bars are uneven or faint."""
    starts: Bools = places == 0
    even = len(set(np.diff(np.flatnonzero(starts)))) == 1
    probabilities = expit(log_odds)
    rivals = [probabilities[places == place].mean() for place in set(places) - {0}]
    return starts & (even and probabilities[starts].mean() > max(rivals, default=1) + 0.25)


def _stretch(record: Example, beats_s: Floats, downbeats: Bools) -> Example:
    start = max(round((beats_s[0] - 0.05) * FRAME_RATE_HZ), 0)
    stop = round((beats_s[-1] + 0.1) * FRAME_RATE_HZ)
    beats_s = beats_s - start / FRAME_RATE_HZ
    log_power = record.log_power[:, start:stop]
    return replace(record, log_power=log_power, beats_s=beats_s, downbeats_s=beats_s[downbeats])
