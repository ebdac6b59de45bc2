"""Real, finished music. It has no labels, so the network labels what it hears clearly."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import expit

from ...audio.decode.file import decode
from ...audio.spectrogram import FRAME_RATE_HZ
from ...core.arrays import Bools, Floats, Ints
from ...rhythm.bars import bar_places
from ...rhythm.beat_network import BeatCurves, beat_curves, frames_at
from ...rhythm.beats import metre_of, tempo_evidence
from ..render.material import Material, save_whole
from ..render.records import record_files
from .examples import Example, stored

_LONGEST_S = 300
_SHORTEST_STRETCH_S = 16
_LONGEST_STRETCH_S = 60
_NEIGHBOURS = 17


def records(material: Material, folder: Path, scale: float = 1.0) -> list[Example]:
    """The first five minutes of each record, without beats. `folder` keeps their spectrograms."""
    examples = []
    for name, path in list(record_files(material, folder))[:: max(round(1 / scale), 1)]:
        if not (kept := folder / f"{name}.npy").exists():
            save_whole(kept, stored(decode(path, mono=True, end_s=_LONGEST_S).audio)[0])
        log_power = np.asarray(np.load(kept, mmap_mode="r"))[None]
        examples.append(Example(name, "record", log_power, np.empty(0), np.empty(0)))
    return examples


def self_labelled(record: Example, weights: Path) -> Iterator[Example]:
    """The stretches of a record whose beats, by the model in `weights`, are steady and clear."""
    curves = beat_curves(record.power()[0], weights)
    # The first round takes some real music for noise. Steadiness is the better test here.
    curves.pulse[:] = 5
    metre = metre_of(curves, record.duration_s, np.zeros(3))
    if metre is None or len(metre.beats_s) < 2 * _NEIGHBOURS:
        return
    beats_s, clear = _on_one_grid(metre.beats_s, metre.bpm, curves) or (
        metre.beats_s,
        _steady(metre.beats_s) & (_smoothed(_strengths(metre.beats_s, curves)) > 0.35),
    )
    for run in np.split(np.arange(len(beats_s)), np.flatnonzero(np.diff(clear)) + 1):
        span_s = beats_s[run[-1]] - beats_s[run[0]]
        if not clear[run[0]] or span_s < _SHORTEST_STRETCH_S:
            continue
        bpm = 60 * (len(run) - 1) / span_s
        if tempo_evidence(curves, beats_s[run], bpm)[2] < -0.8 or not 55 < bpm < 210:
            continue
        odds = curves.downbeat[frames_at(beats_s[run])]
        places, _ = bar_places(odds)
        for part in np.array_split(np.arange(len(run)), 1 + span_s // _LONGEST_STRETCH_S):
            starts = _clear_downbeats(places[part], odds[part])
            yield _stretch(record, beats_s[run[part]], starts)


def _strengths(beats_s: Floats, curves: BeatCurves) -> Floats:
    strengths: Floats = expit(curves.beat[frames_at(beats_s)])
    return strengths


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
    strengths = _strengths(beats_s, curves)
    rates_hz = bpm / 60 * np.linspace(0.99, 1.01, 1001)
    fits = np.exp(2j * np.pi * rates_hz[:, None] * beats_s) @ strengths / strengths.sum()
    best = np.abs(fits).argmax()
    if np.abs(fits[best]) < 0.75 or np.quantile(_smoothed(strengths), 0.7) < 0.3:
        return None
    rate_hz, phase = rates_hz[best], np.angle(fits[best]) / (2 * np.pi)
    first, last = np.rint(beats_s[[0, -1]] * rate_hz - phase)
    grid_s = (np.arange(first, last + 1) + phase) / rate_hz
    grid_s = grid_s[(grid_s > 0) & (grid_s < beats_s[-1] + 0.03)]
    on_grid = _smoothed(_strengths(grid_s, curves))
    found = np.interp(grid_s, beats_s, _smoothed(strengths))
    return grid_s, on_grid > np.maximum(0.55 * found, 0.1)


def _clear_downbeats(places: Ints, log_odds: Floats) -> Bools:
    """Which beats start bars. None do if the bars are uneven or faint."""
    starts: Bools = places == 0
    even = len(set(np.diff(np.flatnonzero(starts)))) == 1
    chances = expit(log_odds)
    rivals = [chances[places == place].mean() for place in set(places) - {0}]
    return starts & (even and chances[starts].mean() > max(rivals, default=1) + 0.25)


def _stretch(record: Example, beats_s: Floats, downbeats: Bools) -> Example:
    start = max(round((beats_s[0] - 0.05) * FRAME_RATE_HZ), 0)
    stop = round((beats_s[-1] + 0.1) * FRAME_RATE_HZ)
    beats_s = beats_s - start / FRAME_RATE_HZ
    log_power = record.log_power[:, start:stop]
    return replace(record, log_power=log_power, beats_s=beats_s, downbeats_s=beats_s[downbeats])
