import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.rhythm.bars import bar_places


def evidence_for(places):
    return np.where(np.asarray(places) == 0, 3.0, -3.0)


@given(st.sampled_from([2, 3, 4, 5, 7]), st.integers(0, 6))
def test_finds_any_length_of_bar_from_any_place_in_it(length, first):
    truth = (first + np.arange(42)) % length
    places, lengths = bar_places(evidence_for(truth))
    np.testing.assert_array_equal(places, truth)
    assert set(lengths) == {length}


def test_one_misleading_bar_is_overruled():
    truth = np.arange(40) % 4
    evidence = evidence_for(truth)
    evidence[[20, 22]] = -3, 3
    np.testing.assert_array_equal(bar_places(evidence)[0], truth)


def test_follows_a_short_bar_and_a_change_of_metre():
    truth = [0, 1, 2, 3] * 8 + [0, 1] + [0, 1, 2, 3] * 8 + [0, 1, 2] * 10
    places, lengths = bar_places(evidence_for(truth))
    np.testing.assert_array_equal(places, truth)
    assert (lengths[0], lengths[-1]) == (4, 3)


def test_doubt_between_the_first_and_third_beats_is_four_and_not_two():
    assert set(bar_places(np.tile([0.2, -4, -0.2, -4], 12))[1]) == {4}
