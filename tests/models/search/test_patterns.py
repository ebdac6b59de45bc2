import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import ARTICULATIONS, DRUM_OF_ARTICULATION, DRUMS
from drumbeam.models.descriptors.pattern_text import draw_pattern
from drumbeam.models.descriptors.vectors import DIMENSIONS, unit
from drumbeam.models.search import ranking
from drumbeam.models.search.query import Query
from drumbeam.models.search.searcher import Searcher
from drumbeam.models.search.typed_pattern import parse_lines
from tests.analysed import typed_row

FOUR = "kick:x...x...x...x..."
BACKBEAT = "snare:....x.......x..."
TRACKS = {
    "bare": FOUR,
    "disco": f"{FOUR} {BACKBEAT} closed:x... open:..x.",
    "tight": f"{FOUR} clap:....x.......x... closed:x.",
    "rock": f"kick:x.......x.x..... {BACKBEAT} ride:x.",
    "late": "kick:x.x.....x....... snare:....x.......x... ride:x.",
    "waltz": "kick:x........... cross-stick:....x...x...",
}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patterns")
    rows = [typed_row(text) | {"source": f"/{name}"} for name, text in TRACKS.items()]
    write_rows(folder, rows)
    shuffle = typed_row("kick:x..x..x..x.. snare:...x.....x.. closed:x.x", steps_per_beat=3)
    older = rows[1] | {"source": "/older", "articulations": None}
    write_rows(folder, [older, shuffle | {"source": "/a shuffle"}])
    searcher = Searcher(folder)

    def search(text, n, **options):
        matches = searcher.similar(Query.from_pattern(text, **options), n=n)
        return [match.source[1:] for match in matches]

    return search


def test_a_line_that_is_left_out_is_free_and_a_line_of_rests_is_silent(found):
    *straight, triplets = found(FOUR, 5)
    assert (set(straight), triplets) == ({"bare", "disco", "tight", "older"}, "a shuffle")
    assert found(f"{FOUR} snare:.", 1) == ["bare"]
    assert set(found(f"{BACKBEAT} hihat:....", 2)) == {"rock", "late"}


def test_articulations_are_told_apart_and_guessed_where_a_track_has_none(found):
    assert found("closed:x... open:..x.", 1) == ["disco"]
    closed = [name for name in found("closed:x.x.", 8) if name in ("rock", "older", "tight")]
    assert closed == ["tight", "older", "rock"]
    assert found("clap:....x...", 1) == ["tight"]
    assert found("rim:....x...x...", 1) == ["waltz"]


def test_the_typed_start_comes_before_the_same_loop_from_another_beat(found):
    assert found("kick:x.......x.x.....", 2) == ["rock", "late"]
    assert found("kick:x.x.....x.......", 2) == ["late", "rock"]


def test_other_steps(found):
    assert found("hihat:x.x", 1, steps_per_beat=3) == ["a shuffle"]
    assert found("kick:x...xx..", 1, steps_per_beat=2) == ["rock"]


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """Random patterns, with vectors that say nothing of them."""
    folder, rng = tmp_path_factory.mktemp("drawn"), np.random.default_rng(0)
    steps = np.zeros((400, len(DRUMS), 48))
    steps[..., ::12] = rng.choice([0, 0.1, 0.4, 0.9, 1], (400, len(DRUMS), 4))
    vectors = unit(rng.normal(size=(400, DIMENSIONS)))
    patterns = [dict(zip(DRUMS, each, strict=True)) for each in steps]
    rows = zip(patterns, vectors, strict=True)
    write_rows(
        folder,
        ({"source": f"/{n}", "pattern": p, "rhythm_vector": v} for n, (p, v) in enumerate(rows)),
    )
    return Searcher(folder), [draw_pattern(pattern) for pattern in patterns]


@given(drum=st.sampled_from(DRUMS), beats=st.lists(st.booleans(), min_size=4, max_size=4))
def test_the_tracks_that_show_a_line_come_first(drawn, drum, beats):
    searcher, drawings = drawn
    marks = "|".join("x..." if hit or not any(beats) else "...." for hit in beats)
    having = {f"/{n}" for n, lines in enumerate(drawings) if f"{drum:<7}{marks}" in lines}
    with pytest.MonkeyPatch.context() as patch:
        # As in a large catalogue, most rows miss the shortlist.
        patch.setattr(ranking, "_SHORTLIST_ROWS", 30)
        matches = searcher.similar(Query.from_pattern(f"{drum}:{marks}"), n=len(having))
    assert {match.source for match in matches} == having


@pytest.mark.parametrize("name", ARTICULATIONS)
def test_an_articulation_is_a_hit_of_its_drum_too(name):
    drum = DRUMS[DRUM_OF_ARTICULATION[name]]
    assert parse_lines(f"{drum}:x... {name}:..x.")[drum].tolist() == [100, 0, 100, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [("snare:....", "no hit"), ("open:x.. kick:x...", "3 steps"), ("cowbell:x", "cross-stick")],
)
def test_a_wrong_pattern_says_what_to_do(text, message):
    with pytest.raises(UsageError, match=message):
        Query.from_pattern(text)
