import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.rhythm import beat_path
from drumbeam.models.rhythm.beat_features import FRAME_RATE_HZ
from drumbeam.models.rhythm.beat_network import FRAMES_PER_STEP, TEMPOS_BPM, BeatCurves
from drumbeam.models.rhythm.beat_path import beat_frames, times_between_frames
from drumbeam.models.rhythm.beats import metre_of


def curves_of(places, steps):
    """A clear peak at each place, and no opinion on the tempo."""
    frames = np.arange(steps * FRAMES_PER_STEP)
    probability = 0.01 + 0.9 * np.exp(-0.5 * np.abs(frames[:, None] - places).min(axis=1) ** 2)
    beat = np.log(probability / (1 - probability)).astype(np.float32)
    tempo = np.full((steps, len(TEMPOS_BPM)), 1 / len(TEMPOS_BPM), np.float32)
    return BeatCurves(beat, 0 * beat, 0 * beat + 1, np.full(steps, 5, np.float32), tempo)


@given(st.floats(55, 200), st.floats(0.9, 1.1))
def test_follows_any_tempo_as_it_drifts_to_a_tenth_of_a_frame(bpm, drift):
    places = np.cumsum(60 * FRAME_RATE_HZ / bpm * np.linspace(1, drift, 30)) - 8
    curves = curves_of(places, int(places[-1] + 11) // FRAMES_PER_STEP)
    found = times_between_frames(beat_frames(curves), curves)
    np.testing.assert_allclose(found, places, atol=0.1)


@pytest.mark.parametrize(
    ("tempos", "wanted"),
    [
        (np.concatenate([np.linspace(100, 130, 80), np.linspace(130, 134, 30)]), 119),
        (np.repeat([100, 108, 116], [40, 32, 32]), 100),
    ],
    ids=["the median of an accelerando that levels off", "the longest of three steady tempos"],
)
def test_the_tempo_of_music_that_has_several(tempos, wanted):
    places = 20 + np.cumsum(60 * FRAME_RATE_HZ / tempos)
    curves = curves_of(places, int(places[-1] + 20) // FRAMES_PER_STEP)
    metre = metre_of(curves, len(curves.beat) / FRAME_RATE_HZ, np.ones(3))
    assert metre.bpm == pytest.approx(wanted, rel=0.015)


def test_counts_through_missing_beats_and_past_stray_peaks():
    places = np.arange(10, 1000, 25)
    curves = curves_of(np.append(np.delete(places, [10, 11, 25]), [122, 771]), 125)
    np.testing.assert_allclose(beat_frames(curves), places, atol=1)


@pytest.mark.parametrize("section", [400, 410, 411])
def test_sections_join_with_no_beat_lost_or_doubled(monkeypatch, section):
    places = np.arange(10, 2000, 25)
    monkeypatch.setattr(beat_path, "_SECTION_FRAMES", section)
    monkeypatch.setattr(beat_path, "_MARGIN_FRAMES", 200)
    np.testing.assert_array_equal(beat_frames(curves_of(places, 250)), places)


@given(st.integers(4, 120), st.integers(0, 1000))
def test_any_curves_give_a_valid_metre_or_none(steps, seed):
    rng = np.random.default_rng(seed)
    beat, downbeat = rng.normal(0, 6, (2, steps * FRAMES_PER_STEP)).astype(np.float32)
    tempo = rng.dirichlet(np.full(len(TEMPOS_BPM), 0.1), steps).astype(np.float32)
    curves = BeatCurves(beat, downbeat, np.abs(beat), rng.normal(1, 2, steps), tempo)
    duration_s = (len(beat) - 32) / FRAME_RATE_HZ
    if metre := metre_of(curves, duration_s, np.ones(3)):
        assert (np.diff(metre.beats_s) > 0.1).all()
        assert 0 <= metre.beats_s[0] < metre.beats_s[-1] < duration_s
        assert len(metre.downbeats_s)
        assert np.isin(metre.downbeats_s, metre.beats_s).all()
        assert 40 < metre.bpm < 260
        assert 0 <= metre.confidence <= 1
