import numpy as np
import pytest

from drumbeam.models.core.hits import Hits
from drumbeam.models.core.metre import Metre
from drumbeam.models.descriptors import breaks
from drumbeam.models.transcription.network import Activations

BEATS_S = np.arange(0, 20, 0.5)
METRE = Metre(120, 1, BEATS_S, BEATS_S[::4], 4)
TIMES_S = np.arange(2000) / 100


def heard(band_stops, hits_s=BEATS_S, decay_s=0.1):
    """Twenty seconds of decaying hits, over a band that stops between pairs of times."""
    since_s = TIMES_S[:, None] - hits_s
    drums = np.where(since_s >= 0, np.exp(-np.abs(since_s) / decay_s), 0).sum(axis=1)
    playing = np.ones(len(TIMES_S))
    for start_s, end_s in band_stops:
        playing[round(100 * start_s) : round(100 * end_s)] = 0
    nothing = np.zeros((len(TIMES_S), 5))
    rest = 0.2 * playing + 0.003 * drums
    return Activations(nothing, nothing, nothing, drums, rest, nothing), Hits.from_arrays(hits_s, 0)


def find_breaks(drumming, metre):
    return breaks.find_breaks(*drumming, metre, 20.0)


@pytest.mark.parametrize("metre", [METRE, None])
def test_breaks_are_where_the_band_stops_for_a_bar_or_more(metre):
    found = find_breaks(heard([(0, 2), (5, 6.5), (9, 14)]), metre)
    assert found == [{"start": 0, "end": 2}, {"start": 9, "end": 14}]


def test_drums_alone_are_one_break_without_the_silence_round_it():
    assert find_breaks(heard([(0, 20)]), METRE) == [{"start": 0, "end": 20}]
    assert find_breaks(heard([(0, 20)], BEATS_S[8:24]), METRE) == [{"start": 4, "end": 12}]


def test_a_sparse_beat_is_one_break():
    assert find_breaks(heard([(4, 12)], BEATS_S[BEATS_S % 2 != 1]), METRE) == [
        {"start": 4, "end": 12}
    ]


def test_a_last_crash_and_silence_are_not_breaks():
    assert (
        find_breaks(heard([(12, 20)], BEATS_S[:25], decay_s=np.array([0.1] * 24 + [2])), METRE)
        == []
    )
    assert find_breaks(heard([(0, 20)], BEATS_S[:0]), METRE) == []


def test_a_closing_fill_is_not_stretched_to_a_bar_by_its_ring():
    assert find_breaks(heard([(11.5, 20)], np.arange(0, 12.1, 0.125)), METRE) == []
