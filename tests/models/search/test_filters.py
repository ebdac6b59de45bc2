import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from drumbeam.models.catalogue.identity import track_id
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import UsageError
from drumbeam.models.search.filters import Filters, matching_tracks
from drumbeam.models.search.text import fold, folded

BREAK = [{"start": 1.0, "end": 5.0}]
ROWS = {
    "a": {"title": "Can\u2019t Wait", "genre": "Hip-Hop", "bpm": 90, "swing": 0.5, "breaks": BREAK},
    "b": {"artist": "Bjo\u0308rk", "genre": "Rock; Pop", "bpm": 120, "swing": 0.6, "breaks": []},
    "c": {"album": "Straße", "style": "funk", "bpm": 120.5, "swing": 0.54},
    "d": {"genre": "Unknown", "has_drums": False},
    "e": {"status": "error", "genre": "Rock"},
}
PATHS = {name: f"/home/me/Mø/Live/{name}.mp3" for name in ROWS}


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogue")
    for names in ("ab", "cde"):
        write_rows(folder, [{"source": PATHS[name]} | ROWS[name] for name in names])
    (folder / "tags").mkdir()
    predictions = {"track_id": [track_id(PATHS[name]) for name in "acd"]}
    predictions["predicted_genre"] = ["jazz", "rock", "jazz"]
    pq.write_table(pa.table(predictions), folder / "tags" / "tags.parquet")
    return Catalogue(folder)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, "abcd"),
        ({"bpm": (90, 120)}, "ab"),
        ({"bpm": (120, None)}, "bc"),
        ({"style": "Funk"}, "c"),
        ({"genre": "rock"}, "bc"),
        ({"genre": "jazz"}, "d"),
        ({"genre": ["hip hop", "pop"]}, "ab"),
        ({"text": "WAIT can't"}, "a"),
        ({"text": "bjork - live"}, "b"),
        ({"text": "strasse mo"}, "c"),
        ({"text": "home"}, ""),
        ({"text": "(.*"}, ""),
        ({"text": "\udcff"}, ""),
        ({"swing": "straight"}, "a"),
        ({"swing": "light"}, "c"),
        ({"swing": "swung"}, "b"),
        ({"breaks": True}, "a"),
        ({"breaks": False, "genre": "rock", "bpm": (0, 120)}, "b"),
    ],
)
def test_the_tracks_that_pass(catalogue, given, expected):
    sources = matching_tracks(catalogue, Filters(**given), ["source"])["source"].to_pylist()
    assert sorted(sources) == [PATHS[name] for name in expected]


def test_a_prediction_stands_only_for_a_missing_tag(catalogue):
    table = matching_tracks(catalogue, Filters(), ["source", "predicted_genre"]).sort_by("source")
    assert table["predicted_genre"].to_pylist() == [None, None, "rock", "jazz"]


def test_damaged_predictions_are_reported_and_tags_still_count(tmp_path, caplog):
    write_rows(tmp_path, [{"source": "/a.mp3", "genre": "Rock"}])
    (tmp_path / "tags").mkdir()
    (tmp_path / "tags" / "tags.parquet").write_text("not Parquet")
    assert len(matching_tracks(Catalogue(tmp_path), Filters(genre="rock"), ["source"])) == 1
    assert "drumbeam tag" in caplog.text


@pytest.mark.parametrize("given", [{"bpm": (130, 120)}, {"swing": "hard"}])
def test_wrong_filters_are_refused(given):
    with pytest.raises(UsageError):
        Filters(**given)


@pytest.mark.parametrize(
    ("tag", "typed"),
    [
        ("Café Olé", "CAFE OLE"),
        ("\u201cHeroes\u201d", '"heroes"'),
        ("Don\u00b4t", "dont"),
        ("İstanbul", "istanbul"),
        ("ΟΔΟΣ", "οδός"),
        ("Łódź \u2013 Ænima", "lodz - aenima"),
        ("\uff21\uff22", "ab"),
    ],
)
def test_text_matches_whatever_its_case_accents_and_quotes(tag, typed):
    assert fold(tag) == fold(typed)


def test_marks_that_tell_words_apart_stay():
    assert fold("か") not in fold("が")


def test_a_column_is_folded_as_one_text_is():
    rng = random.Random(0)
    texts = ["".join(rng.choices("aZ '\"`\n\u2019éßİが\u0301\uff07", k=3)) for _ in range(500)]
    assert folded(pa.array([*texts, None])).to_pylist() == [*map(fold, texts), None]
