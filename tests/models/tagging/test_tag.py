import json

import numpy as np
import pyarrow.parquet as pq
import pytest

from drumbeam.models.catalogue.analyzer import analyzer_of
from drumbeam.models.catalogue.genres import genre_key, genres_in
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import BadFileError, DrumbeamError
from drumbeam.models.descriptors.vectors import vectors_version
from drumbeam.models.tagging.label_file import read_labels
from drumbeam.models.tagging.shipped_model import WEIGHTS, ShippedModel
from drumbeam.models.tagging.tag import tag
from drumbeam.models.transcription.neural import NeuralTranscriber
from drumbeam.models.weights import weights_path
from drumbeam.pipelines.commands.cli import main

CENTRES = np.random.default_rng(0).standard_normal((40, 64))
OLD_ANALYZER = "neural@1.0a1b2c3d rhythm@1.0a1b2c3d.1.0a1b2c3d.v000000"
SPELLINGS = [["Hip-Hop", "Hip-Hop", "hip hop"], ["Rock", "Rock", "rock; Pop"], ["Jazz"] * 3]


def row(number, centre, **columns):
    rhythm, sound = CENTRES[centre] + np.random.default_rng(number).normal(0, 0.5, (2, 64))
    return {
        "source": f"/m/{number:03}.mp3",
        "rhythm_vector": rhythm,
        "sound_vector": sound,
    } | columns


@pytest.fixture
def catalogue(tmp_path):
    rows = [
        row(k, k % 3, genre=SPELLINGS[k % 3][k // 3 % 3], artist=f"a{k % 12}") for k in range(36)
    ]
    rows += [
        row(36, 0),
        row(37, 1, genre="Unknown"),
        row(38, 2, genre=" "),
        row(39, 3, genre="Ska"),
    ]
    write_rows(tmp_path / "c", [*rows, {"source": "/m/choir.mp3", "has_drums": False}])
    return tmp_path / "c"


def test_learns_the_tags_and_writes_the_missing_ones_beside_the_tracks(catalogue):
    shards = set(catalogue.glob("tracks/*"))
    report = tag(catalogue)
    assert report.genres == {"Hip-Hop": 12, "Rock": 12, "Jazz": 12}
    assert (report.rare_genres, report.without_drums) == ({"Ska": 1}, 1)
    assert (report.accuracy, report.baseline, report.kept_apart) == (1, 1 / 3, "artists")
    written = pq.read_table(catalogue / "tags").to_pydict()
    assert written["source"] == ["/m/036.mp3", "/m/037.mp3", "/m/038.mp3"]
    assert written["predicted_genre"] == ["Hip-Hop", "Rock", "Jazz"]
    assert all(0.8 < confidence < 1 for confidence in written["confidence"])
    assert set(catalogue.glob("tracks/*")) == shards


@pytest.mark.parametrize(("column", "apart"), [("artist", "artists"), ("album", "albums")])
def test_knowing_an_artist_or_album_is_not_counted_as_knowing_a_genre(tmp_path, column, apart):
    rows = [row(k, k % 30, genre="abc"[k % 3], **{column: f"n{k % 30}"}) for k in range(120)]
    write_rows(tmp_path, [*rows, *(row(200 + k, 30 + k % 10) for k in range(40))])
    report = tag(tmp_path)
    assert report.kept_apart == apart
    assert report.accuracy < 0.6
    assert np.mean(report.predictions["confidence"]) == pytest.approx(report.accuracy, abs=0.1)


def test_one_artist_for_all_falls_back_to_tracks(tmp_path):
    write_rows(tmp_path, [row(k, k % 2, genre="ab"[k % 2], artist="Me") for k in range(6)])
    report = tag(tmp_path)
    assert (report.kept_apart, report.accuracy, len(report.predictions)) == ("tracks", 1, 0)


@pytest.mark.parametrize("genres", [[], [None] * 4, ["Rock"] * 4 + ["Pop"]])
def test_too_few_tags_are_refused_if_no_track_has_a_mix_vector(tmp_path, genres):
    write_rows(tmp_path, [row(k, 0, genre=genre) for k, genre in enumerate(genres)])
    with pytest.raises(DrumbeamError, match=r"two genres.*--refresh|no tracks"):
        tag(tmp_path)


def mix_row(number, centre, **columns):
    """A track with no drums."""
    mix = row(number, centre)
    return {"source": mix["source"], "mix_vector": mix["sound_vector"]} | columns


def test_the_mix_tells_apart_what_the_drums_cannot_and_answers_with_no_drums(tmp_path):
    rows = [row(k, 5) | mix_row(k, k % 2, genre="ab"[k % 2]) for k in range(40)]
    write_rows(tmp_path, [*rows, mix_row(40, 0), mix_row(41, 1)])
    report = tag(tmp_path)
    assert (report.model, report.accuracy, report.mix_accuracy) == ("own", 1, 1)
    assert report.drums_accuracy < 0.75
    assert report.predictions["predicted_genre"].to_pylist() == ["a", "b"]


def test_vectors_of_other_models_are_not_read_and_are_counted(tmp_path):
    rows = [row(k, k % 2, genre="ab"[k % 2], swing=0.5 + k % 2 / 6) for k in range(20)]
    write_rows(tmp_path, [*rows, row(20, 0, swing=0.67, analyzer=OLD_ANALYZER)])
    report = tag(tmp_path)
    assert report.outdated == 1
    assert report.predictions["predicted_genre"].to_pylist() == ["b"]


def test_the_shipped_model_answers_for_too_few_tags_and_says_so(tmp_path, capsys):
    current = analyzer_of(NeuralTranscriber())
    rows = [mix_row(k, k, genre="Ska" if k < 3 else None, analyzer=current) for k in range(6)]
    write_rows(tmp_path, [*rows, mix_row(6, 6, analyzer=OLD_ANALYZER)])
    report = tag(tmp_path)
    assert (report.model, report.rare_genres, report.outdated) == ("shipped", {"Ska": 3}, 1)
    assert len(report.genres) == 10
    written = pq.read_table(tmp_path / "tags").to_pydict()
    assert written["source"] == ["/m/003.mp3", "/m/004.mp3", "/m/005.mp3"]
    assert set(written["predicted_genre"]) <= set(report.genres)
    # These vectors are of no music at all.
    assert max(written["confidence"]) < 0.2
    assert main(["tag", str(tmp_path)]) == 0
    assert "the shipped model answered" in capsys.readouterr().out


def test_the_shipped_model_reads_the_shipped_vectors():
    assert ShippedModel.load(weights_path(WEIGHTS)).vectors_version == vectors_version()


def test_too_few_labels_in_a_file_are_not_answered_with_genres(catalogue, tmp_path):
    (tmp_path / "moods.csv").write_text("000.mp3,calm\n001.mp3,wild")
    with pytest.raises(DrumbeamError, match=r"moods\.csv: learning needs two labels"):
        tag(catalogue, labels=tmp_path / "moods.csv")


def test_the_command_learns_from_a_file(catalogue, tmp_path, capsys):
    lines = [f"{k:03}.mp3,{['calm', 'wild', 'wild'][k % 3]}" for k in range(30)]
    (tmp_path / "moods.csv").write_text("\n".join(["file,mood", *lines, "lost.mp3,calm"]))
    words = ["tag", str(catalogue), "--labels", str(tmp_path / "moods.csv")]
    assert main([*words, "--json"]) == 0
    out, err = capsys.readouterr()
    report, *predictions = map(json.loads, out.splitlines())
    assert (report["genres"], report["predictions"]) == ({"wild": 20, "calm": 10}, 10)
    assert [each["predicted_genre"] for each in predictions[:3]] == ["calm", "wild", "wild"]
    assert "line 32: lost.mp3" in err
    assert main(words) == 0
    assert "accuracy 100.0%" in capsys.readouterr().out


@pytest.mark.parametrize(
    "spellings",
    [
        ["Drum & Bass", "drum'n'bass", "Drum and Bass", "DnB", "D&B", "Drum-n-Bass"],
        ["R&B", "RnB", "r 'n' b", "Rhythm & Blues"],
        ["Électro", "ELECTRO", "e\u0301lectro "],
    ],
)
def test_spellings_of_one_genre(spellings):
    assert len(set(map(genre_key, spellings))) == 1


def test_other_scripts_keep_their_genres_apart():
    assert len(set(map(genre_key, ["ロック", "ポップ", "ホップ", "Рок"]))) == 4
    assert genres_in("Rock, Funk / Soul; other") == ["Rock", "Funk / Soul"]


SOURCES = ["/m/a/Café, live.mp3", "/m/a/two.mp3", "/m/b/two.mp3"]


def labels_of(tmp_path, data):
    (tmp_path / "labels.csv").write_bytes(data)
    return read_labels(tmp_path / "labels.csv", ["id0", "id1", "id2"], SOURCES).labels


@pytest.mark.parametrize(
    "data",
    [
        'path,label\n"/m/a/Café, live.mp3",Rock\n/m/b/two.mp3,Pop\n'.encode(),
        b"id0,Rock\r\nid2,Pop\r\nid1,\r\n",
        "sep=;\nMy labels\n\nGenre;Year;File name\nRock;1;Café, live\nPop;2;b\\two.mp3".encode(
            "utf-16"
        ),
        "\tsource\tgenre\n0\t./a/Cafe\u0301, live.mp3\t Rock\n1\tb/two.mp3\tPop".encode(
            "utf-8-sig"
        ),
    ],
)
def test_reads_labels_as_people_save_them(tmp_path, data):
    assert labels_of(tmp_path, data) == {0: "Rock", 2: "Pop"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"two.mp3,Rock", "line 1: 2 tracks are named"),
        (b"id0,Rock\nid0,Pop", "line 2: 'id0' is already labelled 'Rock'"),
        (b"wo.mp3,Rock", "no row names a track"),
        (b"", "no row names a track"),
    ],
)
def test_labels_that_are_unclear_are_refused(tmp_path, data, message):
    with pytest.raises(BadFileError, match=message):
        labels_of(tmp_path, data)
