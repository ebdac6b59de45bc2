import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drumbeam.models.core.hits import HIHAT, KICK, Hits
from drumbeam.models.separation import low_repeats
from drumbeam.models.separation.low_network import LOW_RATE_HZ
from drumbeam.models.separation.low_repeats import with_repeats

TIME_S = np.arange(16 * LOW_RATE_HZ) / LOW_RATE_HZ
RNG = np.random.default_rng(0)
# The strokes fall between samples, and the transcriber places them a few milliseconds off.
STROKES_S = np.arange(0.25, 12, 0.5) + RNG.uniform(-0.02, 0.02, 24)
HITS = Hits.from_arrays(STROKES_S + RNG.uniform(-0.004, 0.004, 24), KICK)
BASS = np.sin(2 * np.pi * np.cumsum(RNG.uniform(50, 200, 32).repeat(800)) / LOW_RATE_HZ)


def strokes(hz, decay_s=0.08):
    since_s = np.maximum(TIME_S[:, None] - STROKES_S, 0)
    return (np.sin(2 * np.pi * np.asarray(hz) * since_s) * np.exp(-since_s / decay_s)).sum(axis=1)


def improved(drums, rest, hits=HITS, *, leak=0.2):
    """An estimate that has lost some drums and kept some of the rest, and its correction."""
    mix, estimate = (x.astype("f")[:, None] for x in (drums + rest, 0.8 * drums + leak * rest))
    return estimate[:, 0], with_repeats(mix, estimate, hits)[:, 0]


def gain_db(drums, rest):
    before, after = (np.square(x - drums)[TIME_S < 12].sum() for x in improved(drums, rest))
    return 10 * np.log10(before / after)


@pytest.mark.parametrize("hz", [60, 190, 420])
def test_repeated_strokes_are_freed_of_a_bass(hz):
    assert gain_db(strokes(hz), 0.3 * BASS) > 4


def test_a_bass_that_is_in_phase_at_every_stroke_stays_out():
    assert gain_db(strokes(60), 0.5 * strokes(110, 0.15)) > -1


def test_strokes_that_never_repeat_are_not_harmed():
    assert gain_db(strokes(np.geomspace(60, 600, 24)), 0.3 * BASS) > 0


def test_sound_long_after_the_last_stroke_is_left_alone():
    before, after = improved(strokes(60), 0.3 * BASS)
    np.testing.assert_allclose(after[TIME_S > 12.5], before[TIME_S > 12.5], atol=1e-6)


@pytest.mark.parametrize("hits", [HITS[:0], HITS[:1], Hits.from_arrays(STROKES_S, HIHAT)])
def test_with_nothing_to_repeat_the_estimate_comes_back(hits):
    np.testing.assert_array_equal(*improved(strokes(60), 0.3 * BASS, hits))


def test_blocks_do_not_change_the_result(monkeypatch):
    monkeypatch.setattr(low_repeats, "_REACH", 3 * LOW_RATE_HZ)
    usual = improved(strokes(60), 0.3 * BASS)[1]
    monkeypatch.setattr(low_repeats, "_BLOCK_HITS", 5)
    monkeypatch.setattr(low_repeats, "_CHUNK_FRAMES", 37)
    np.testing.assert_allclose(improved(strokes(60), 0.3 * BASS)[1], usual, atol=1e-4)


@pytest.mark.parametrize("gain", [1e-6, 2.0**31])
def test_the_gain_does_not_matter(gain):
    usual, scaled = (improved(g * strokes(60), g * 0.3 * BASS)[1] / g for g in (1, gain))
    np.testing.assert_allclose(scaled, usual, atol=1e-4)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 16.1), max_size=12), st.sampled_from([0, 1]), st.sampled_from([0, 1]))
def test_any_hits_give_a_bounded_sound(times_s, drums, rest):
    hits = Hits.from_arrays(times_s, KICK)
    _, after = improved(drums * strokes(60), rest * 0.3 * BASS, hits, leak=0)
    assert np.abs(after).max() <= 1.3 * drums + 1e-6
