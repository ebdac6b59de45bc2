from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import Hits
from drumbeam.models.descriptors.rhythm_vector import rhythm_vector
from drumbeam.models.search.query import Query
from drumbeam.models.search.typed_pattern import parse_pattern
from drumbeam.models.training.descriptors.transcription_errors import with_transcription_errors

PATTERNS = {
    "rock": "kick:x.......x.x..... snare:....x... hihat:x.",
    "pushed": "kick:x.....x.x....... snare:....x... hihat:x.",
    "two-step": "kick:x.........x..... snare:....x... hihat:x.",
    "four": "kick:x... snare:....x... hihat:..x.",
    "dembow": "kick:x... snare:...x..x. hihat:x.",
    "half time": "kick:x.....x......... snare:........x....... hihat:x.",
    "funk": "kick:x..x..x...x..x.. snare:....x... hihat:x",
    "waltz": "kick:x........... snare:....x...x... hihat:x.",
}


def played(name, bpm=110, duration_s=30):
    grid = parse_pattern(PATTERNS[name])
    drums, steps = np.nonzero(np.tile(grid, 1000))
    hits = Hits.from_arrays(steps * 15 / bpm, drums)
    return hits[hits.times_s < duration_s]


def vector(hits):
    return rhythm_vector(hits, 30)


@pytest.fixture(scope="module")
def stored():
    return np.array([vector(played(name)) for name in PATTERNS])


def best(stored, query):
    return list(PATTERNS)[np.argmax(stored @ query)]


@pytest.mark.parametrize("name", PATTERNS)
def test_hardly_changes_with_start_tempo_or_a_transcribers_faults(stored, name):
    own = stored[list(PATTERNS).index(name)]
    assert own @ vector(played(name)[7:60]) > 0.95
    for bpm in (102, 119):
        faster = vector(played(name, bpm))
        assert own @ faster > 0.9
        assert best(stored, faster) == name
    assert (
        best(stored, vector(with_transcription_errors(played(name), np.random.default_rng(0))))
        == name
    )


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("bpm", [80, 125, 170])
def test_a_typed_pattern_finds_its_part_at_any_tempo(name, bpm):
    stored = np.array([vector(played(each, bpm)) for each in PATTERNS])
    assert best(stored, Query.from_pattern(PATTERNS[name]).rhythm_vector) == name


def test_tells_where_the_kick_lies_against_the_snare(stored):
    # Each drum alone repeats in just the same way in the two.
    rock, pushed = stored[:2]
    assert rock @ pushed < 0.85


def test_a_typed_pattern_needs_no_hihat(stored):
    query = Query.from_pattern("kick:x.....x.x....... snare:....x.......x...")
    assert best(stored, query.rhythm_vector) == "pushed"


def test_a_one_bar_loop_is_heard_as_repeating(stored):
    assert best(stored, rhythm_vector(played("funk", 120, 2.0), 2.0)) == "funk"


def test_stray_hits_in_a_long_pause_count_for_little(stored):
    hits = played("rock")
    strays = np.arange(40, 400, 9.7)
    both = Hits.from_arrays(np.r_[hits.times_s, strays], np.r_[hits.drums, [3] * len(strays)])
    assert rhythm_vector(both, 400) @ stored[0] > 0.95


def test_gain_does_not_matter(stored):
    hits = played("rock")
    assert vector(replace(hits, velocities=hits.velocities // 3)) @ stored[0] > 0.999


@given(
    st.lists(
        st.tuples(st.floats(0, 4000), st.integers(0, 4), st.integers(1, 127), st.floats(0, 1)),
        min_size=1,
    ),
    st.sampled_from([1e-3, 0.01, 1]),
)
def test_any_hits_give_a_unit_vector(strokes, scale):
    times_s, *rest = np.array(strokes).T
    found = rhythm_vector(Hits.from_arrays(times_s * scale, *rest), times_s.max() * scale)
    assert found.shape == (64,)
    assert np.linalg.norm(found) == pytest.approx(1, abs=1e-5)


def test_no_hits_give_no_vector():
    assert rhythm_vector(Hits.of([]), 10) is None


def test_a_pattern_may_be_typed_in_many_ways():
    plain = parse_pattern("kick:x...x... snare:..x...x.")
    assert np.nonzero(plain)[1].tolist() == [0, 4, 2, 6]
    for text in ("BD: x---|x--- , sd:0010", "kick:x… \n clap:__x_ __x_", "snare:..x...x.;k:x..."):
        assert (parse_pattern(text) == plain).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x...x...", "start with a drum's name"),
        ("", "start with a drum's name"),
        ("cowbell:x...", "unknown drum 'cowbell'"),
        ("kick:x..q", "mark 'q'"),
        ("kick:x..... snare:x...", "snare has 4 steps"),
        ("kick:....", "no hit"),
        ("kick: snare:x", "kick has 0 steps"),
    ],
)
def test_a_wrong_pattern_says_what_is_wrong(text, message):
    with pytest.raises(UsageError, match=message):
        parse_pattern(text)
