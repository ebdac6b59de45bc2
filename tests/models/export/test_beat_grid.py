from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drumbeam.models.core.metre import Metre
from drumbeam.models.export.bars import counted_beats
from drumbeam.models.export.beat_grid import tempo_markers


def metre_of(beats_s, downbeats=slice(None, None, 4), beats_per_bar=4):
    beats_s = np.asarray(beats_s, float)
    return Metre(120.0, 1.0, beats_s, beats_s[downbeats], beats_per_bar)


def played(markers, end_s):
    """The times and places of a player's beats: each marker's, until the next."""
    times_s, places = [], []
    for marker, stop_s in zip(markers, [m.time_s for m in markers[1:]] + [end_s], strict=True):
        own = np.arange(marker.time_s, stop_s - 1e-7, 60 / marker.bpm)
        times_s += own.tolist()
        places += ((marker.beat_in_bar - 1 + np.arange(len(own))) % marker.beats_per_bar).tolist()
    return np.array(times_s), np.array(places)


def assert_fits(metre, has_gaps=False):
    markers = tempo_markers(metre)
    assert markers[0].beat_in_bar == 1
    assert all(0 <= a.time_s < b.time_s for a, b in pairwise(markers))
    beats_s = metre.beats_s[metre.beats_s >= metre.downbeats_s[0]]
    grid_s, places = played(markers, beats_s[-1] + 0.03)
    nearest = np.abs(grid_s - beats_s[:, None]).argmin(axis=1)
    assert np.abs(grid_s[nearest] - beats_s).max() <= 0.025
    if not has_gaps:
        assert len(grid_s) == len(beats_s)
        assert np.array_equal(beats_s[places == 0][: len(metre.downbeats_s)], metre.downbeats_s)
    assert not places[nearest][np.isin(beats_s, metre.downbeats_s)].any()
    return markers


@given(st.floats(60, 200), st.floats(0, 2), st.integers(0, 3), st.sampled_from([30, 400, 3600]))
def test_a_steady_track_gets_one_marker_on_its_first_downbeat(bpm, start_s, pickup, length_s):
    true_s = np.arange(start_s, length_s, 60 / bpm)
    jitter_s = np.random.default_rng(0).uniform(0, 0.004, len(true_s))
    (marker,) = tempo_markers(metre_of(true_s + jitter_s, slice(pickup, None, 4)))
    assert abs(marker.bpm - bpm) <= 0.01
    grid_s = marker.time_s + np.arange(len(true_s) - pickup) * 60 / marker.bpm
    assert np.abs(grid_s - true_s[pickup:]).max() <= 0.015


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.004, 0.03]), st.integers(2, 150), st.booleans())
def test_any_beats_lie_on_the_grid_and_in_their_bars(seed, jitter_s, count, has_gaps):
    rng = np.random.default_rng(seed)
    intervals_s = rng.uniform(0.3, 1) * np.exp(np.cumsum(rng.normal(0, 0.01, count)))
    intervals_s[rng.integers(count) :] *= rng.choice([1, 0.75, 1.3])
    intervals_s += rng.uniform(-jitter_s, jitter_s, count)
    if has_gaps:
        intervals_s[rng.integers(count, size=3)] += rng.uniform(0.3, 20, 3)
    beats_s = np.cumsum(intervals_s) - intervals_s[0] * rng.integers(2)
    downbeats = np.cumsum([rng.integers(2), *rng.choice([4, 4, 4, 4, 3, 2, 7, 1], count)])
    assert_fits(metre_of(beats_s, downbeats[downbeats < count]), has_gaps)


def test_a_slow_drift_takes_no_more_markers_than_its_curve_needs():
    # A line stays within 25 ms of a·n² for sqrt(8 * 0.025 / a) = 100 beats.
    beats = np.arange(390)
    assert len(assert_fits(metre_of(1 + 0.5 * beats + 2e-5 * beats**2))) == 4


def test_a_change_of_tempo_takes_one_marker():
    beats_s = 1 + np.append(0, np.cumsum([60 / 120] * 64 + [60 / 140] * 64))
    first, second = assert_fits(metre_of(beats_s))
    assert (first.time_s, first.bpm, second.bpm) == (1, 120, 140)


def test_a_grid_runs_on_through_a_gap_if_the_beat_comes_back_in_time():
    beats_s = np.delete(0.2 + np.arange(200) * 60 / 128, range(64, 96))
    assert len(assert_fits(metre_of(beats_s), has_gaps=True)) == 1
    beats_s[64:] += 0.2
    assert [marker.bpm for marker in assert_fits(metre_of(beats_s), has_gaps=True)] == [128, 128]


@pytest.mark.parametrize(
    ("bars", "signatures"),
    [([4, 4, 2, 4, 4], [4, 4]), ([4, 4, 3, 3, 3], [4, 3]), ([4, 5, 4, 4], [4, 5, 4])],
)
def test_odd_bars_and_changes_of_metre_start_a_marker(bars, signatures):
    metre = metre_of(np.arange(sum(bars)) / 2, np.cumsum([0, *bars[:-1]]))
    assert [marker.beats_per_bar for marker in assert_fits(metre)] == signatures


def test_a_pick_up_counts_back_from_its_downbeat_after_a_gap_too():
    metre = metre_of([0, 0.5, 1, 1.5, 2, 9.2, 9.7, 10.2, 10.7], [1, 7])
    assert counted_beats(metre).places.tolist() == [3, 0, 1, 2, 3, 2, 3, 0, 1]


@pytest.mark.parametrize("beats_s", [[1.0], [1.0, 1.5], [1.0, 1.5, 2.0]])
def test_a_few_beats_with_no_downbeat_still_get_a_grid(beats_s):
    assert tempo_markers(metre_of(beats_s, [])) == [(1, 120, 4, 1)]


@pytest.mark.parametrize(
    ("bpm", "beats", "written"), [(124.006, 80, 124), (124.02, 80, 124.02), (124.008, 900, 124.01)]
)
def test_a_tempo_within_a_hundredth_of_a_whole_one_is_whole_unless_it_drifts(bpm, beats, written):
    (marker,) = tempo_markers(metre_of(0.5 + np.arange(beats) * 60 / bpm))
    assert marker.bpm == written
