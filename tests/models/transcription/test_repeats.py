import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.core.hits import ARTICULATIONS, CYMBAL, HIHAT, KICK, SNARE, TOM
from drumbeam.models.transcription import repeats


def backbeat(frames=3000):
    curves = np.zeros((frames, 5), np.float32)
    curves[::25, HIHAT] = curves[::100, KICK] = curves[50::100, SNARE] = 0.9
    return curves


def revised(curves):
    frames, drums = np.nonzero(curves)
    probabilities = np.zeros_like(curves)
    logits = np.zeros((len(frames), len(ARTICULATIONS)), np.float32)
    probabilities[frames, drums] = repeats.given_repeats(curves, frames, drums, logits)[0]
    return probabilities


def test_a_faint_hit_in_its_usual_place_is_raised_and_a_stray_one_lowered():
    curves = backbeat()
    curves[1050, SNARE] = 0.3
    curves[2025, KICK] = 0.5
    probabilities = revised(curves)
    assert probabilities[1050, SNARE] > 0.6
    assert probabilities[2025, KICK] < 0.3


def test_an_unsure_crash_among_rides_is_a_ride_but_a_rare_open_hi_hat_stands():
    curves = backbeat()
    curves[::50, CYMBAL] = 0.9
    frames, drums = np.nonzero(curves)
    logits = np.zeros((len(frames), len(ARTICULATIONS)), np.float32)
    rare = [ARTICULATIONS.index(name) for name in ("crash", "open")]
    logits[:, rare] = np.select([frames == 1000, frames == 2000], [0.5, 6], -3)[:, None]
    is_crash, is_open = (repeats.given_repeats(curves, frames, drums, logits)[1][:, rare] > 0).T
    assert frames[is_crash & (drums == CYMBAL)].tolist() == [2000]
    assert frames[is_open & (drums == HIHAT)].tolist() == [1000, 2000]


def test_a_clear_fill_survives():
    curves = backbeat()
    curves[1450:1500:12, TOM] = 0.92
    assert revised(curves)[1450:1500:12, TOM].min() > 0.45


def test_a_peak_with_nothing_like_it_keeps_its_chance():
    curves = np.zeros((3000, 5), np.float32)
    curves[100, KICK], curves[2000, SNARE] = 0.35, 1
    np.testing.assert_allclose(revised(curves), curves, atol=1e-6)


@given(st.integers(0, 1000), st.integers(0, 3000))
def test_what_lies_over_nine_seconds_away_changes_nothing(seed, lead):
    rng = np.random.default_rng(seed)
    passage = backbeat(2500) * rng.uniform(0.2, 1.1, (2500, 5)).astype(np.float32)
    before = (rng.random((lead, 5)) * (rng.random((lead, 5)) < 0.02)).astype(np.float32)
    alone, later = revised(passage), revised(np.vstack([before, passage]))[lead:]
    np.testing.assert_allclose(later[905:], alone[905:], atol=1e-4)
    assert later.min() >= 0 and later.max() <= 1
