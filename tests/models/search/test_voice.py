import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import BadFileError, UsageError
from drumbeam.models.core.hits import HIHAT
from drumbeam.models.search.loop import loop_of
from drumbeam.models.search.query import Query
from drumbeam.models.search.searcher import Searcher
from drumbeam.models.search.voice import hits_of_take
from drumbeam.pipelines.commands.cli import main
from tests import synth, takes
from tests.analysed import typed_row


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    write_rows(folder, takes.rows_of_parts("studio", 0.9, duration_s=12))
    return folder


def tapped_on_a_table(hits, rng):
    return takes.sequenced(list(map(takes.table(rng), hits.drums)), hits.times_s, rng, 1.5)


@pytest.mark.parametrize("name", takes.PARTS)
def test_each_take_of_the_tutor_finds_its_own_part(parts, beatboxing, name, tmp_path):
    path, rng = beatboxing / f"{name}.flac", np.random.default_rng(0)
    hits, sounds = takes.cut(takes.samples_of(path), name)
    take = takes.sequenced(sounds, takes.uneven(hits.times_s, rng, 0.012), rng, 2)
    rough = takes.recorded(take, rng, [takes.with_breaths, takes.in_a_room, takes.with_noise])
    searcher = Searcher(parts)
    for file in (path, synth.write(tmp_path / "rough.wav", rough)):
        assert searcher.similar(searcher.query(file, voice=True))[0].source == f"/{name}"


def test_the_command_draws_what_it_heard_of_taps_on_a_table(parts, tmp_path, capsys):
    rng = np.random.default_rng(0)
    take = takes.recorded(
        tapped_on_a_table(takes.hits_of(takes.PARTS["amen_break"][1], 100, 3), rng), rng
    )
    path = synth.write(tmp_path / "take.opus", take)
    assert main(["similar", str(parts), str(path), "--voice", "-n", "1"]) == 0
    heard, _, results = capsys.readouterr().out.partition("score")
    assert "kick   x.x.|....|..xx|...." in heard
    assert "/amen_break\n" in results


@pytest.mark.parametrize("notation", ["k.h.s.h.k.k.s.h.", "k...s..kk...s...", "k..k..k.k...k..."])
def test_a_take_may_have_three_sounds_two_or_one(notation):
    hits, rng = takes.hits_of(notation, 100, 3), np.random.default_rng(1)
    audio = takes.recorded(tapped_on_a_table(hits, rng), rng, takes.ROUGH[:3])
    heard = hits_of_take(audio)
    assert heard.drums.tolist() == hits.drums.tolist()
    assert heard.times_s - heard.times_s[0] == pytest.approx(hits.times_s, abs=0.015)


@given(st.sampled_from(sorted(takes.PARTS)), st.integers(0, 2**32))
def test_uneven_taps_give_the_loop_that_was_meant(name, seed):
    bpm, notation = takes.PARTS[name]
    hits = takes.hits_of(notation, bpm, 3)
    uneven = takes.uneven(hits.times_s, np.random.default_rng(seed), 0.012)
    grid = loop_of(hits.from_arrays(uneven, hits.drums)).grid
    heard = "".join("ksh"[step.argmax()] if step.any() else "." for step in grid.T)
    meant = notation[:: np.gcd.reduce(np.rint(hits.times_s * bpm / 15).astype(int))]
    assert heard == meant * (len(heard) // len(meant))


def test_a_hi_hat_under_a_tapped_kick_or_snare_costs_a_track_nothing(tmp_path):
    hits = takes.hits_of("k.h.s.h.k.k.s.h.", 100, 3)
    query = Query.from_taps(hits.times_s, [hit.drum for hit in hits])
    hats = {"hidden": "x.", "as tapped": "..x...x.......x.", "busier": "x"}
    rows = [typed_row(f"kick:x.......x.x..... snare:....x... closed:{h}") for h in hats.values()]
    same = {"rhythm_vector": query.rhythm_vector}
    write_rows(tmp_path, (r | same | {"source": f"/{n}"} for r, n in zip(rows, hats, strict=True)))
    scores = {match.source[1:]: match.score for match in Searcher(tmp_path).similar(query)}
    assert scores["hidden"] == scores["as tapped"] > scores["busier"]
    assert query.pattern[HIHAT].sum() == 3


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(44_100),
        np.random.default_rng(0).normal(0, 0.1, 88_200),
        np.ones(40),
        np.eye(3).ravel(),
    ],
    ids=["silence", "noise", "a moment", "one click"],
)
def test_a_take_with_no_beat_is_explained(samples, tmp_path):
    path = synth.write(tmp_path / "take.wav", Audio.from_array(samples, 44_100))
    with pytest.raises(BadFileError, match=r"take\.wav.*two bars or more"):
        Query.from_file(path, voice=True)


@pytest.mark.parametrize(
    ("times_s", "drums", "message"),
    [
        ([], [], "two bars"),
        ([0, 0, 0, 0], ["kick"] * 4, "two bars"),
        ([0, 1, 2, np.nan], ["kick"] * 4, "finite"),
        ([0, 1, 2, 3], ["kick"] * 3, "a drum for each"),
        ([0, 1, 2, 3], ["cowbell"] * 4, "cowbell"),
    ],
)
def test_wrong_taps_are_explained(times_s, drums, message):
    with pytest.raises(UsageError, match=message):
        Query.from_taps(times_s, drums)


@given(st.lists(st.floats(0.046, 2.4), min_size=4, max_size=12))
def test_any_taps_make_a_query(gaps_s):
    query = Query.from_taps(np.cumsum(gaps_s), np.resize(["kick", "snare", "kick"], len(gaps_s)))
    assert np.linalg.norm(query.rhythm_vector) == pytest.approx(1)
