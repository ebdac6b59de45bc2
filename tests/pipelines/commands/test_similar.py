import json
import subprocess
import sys

import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.metre import Metre
from drumbeam.models.io.file_systems import storage_for
from drumbeam.models.io.midi import midi_bytes
from drumbeam.models.search.query import Query
from drumbeam.pipelines.commands.cli import main
from tests import synth
from tests.analysed import columns_of
from tests.object_store import s3_bucket, s3_server  # noqa: F401

STYLES = ["rock", "funk", "house", "waltz"]
HOUSE = "kick:x...x...x...x... snare:....x.......x... hihat:x.x.x.x.x.x.x.x."


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    music = tmp_path_factory.mktemp("music")

    def row(style):
        audio = synth.song(style).mix(-6)
        columns = columns_of(audio)
        source = str(synth.write(music / f"{style}.wav", audio))
        return columns | {"source": source, "title": f"A {style}", "genre": style, "duration_s": 8}

    return [row(style) for style in STYLES]


@pytest.fixture(scope="module")
def catalogue(rows, tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogue")
    write_rows(folder, rows)
    return str(folder)


@pytest.fixture
def found(catalogue, capsys):
    def run(*words):
        assert main(["similar", catalogue, *map(str, words), "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def genres(results):
    return [result["genre"] for result in results]


def test_json_rows_for_a_track(found, rows):
    results = found("a funk")
    assert sorted(genres(results)) == ["house", "rock", "waltz"]
    assert [result["rank"] for result in results] == [1, 2, 3]
    assert {result["query"] for result in results} == {rows[1]["source"]}
    assert results[0]["score"] > results[2]["score"]
    assert found(rows[1]["source"]) == found("-n", 3, results[0]["query"]) == results


def test_a_stretch_of_another_file(found, tmp_path):
    parts = [synth.song(style, seed=1).mix(-6).samples for style in ("funk", "house")]
    path = synth.write(tmp_path / "mix.flac", Audio(np.concatenate(parts), synth.RATE_HZ))
    assert genres(found(path, "--end", 8, "-n", 1)) == ["funk"]
    assert genres(found(path, "--start", "0:08", "-n", 1)) == ["house"]


def test_a_stretch_of_a_track_does_not_find_that_track(found):
    assert sorted(genres(found("a funk", "--start", 1))) == ["house", "rock", "waltz"]


def test_a_midi_loop_of_one_bar(found, tmp_path):
    song = synth.song("funk")
    start_s, end_s = song.downbeats_s[:2] - 0.03
    bar = song.hits[(song.hits.times_s > start_s) & (song.hits.times_s < end_s)]
    bar = bar.from_arrays(
        np.maximum(bar.times_s - song.downbeats_s[0], 0), bar.drums, bar.velocities
    )
    beats_s = np.arange(4) * (end_s - start_s) / 4
    path = tmp_path / "loop.mid"
    path.write_bytes(midi_bytes(bar, Metre(60 / beats_s[1], 1, beats_s, beats_s[:1], 4)))
    best, *_ = found(path)
    assert (best["genre"], best["sound_score"]) == ("funk", None)
    query = Query.from_file(path)
    assert query.bpm == pytest.approx(60 / beats_s[1], rel=1e-3)
    assert np.flatnonzero(query.pattern[0]).tolist() == [0, 9, 18, 30, 39]


def test_a_typed_pattern_with_filters(found):
    assert genres(found("--pattern", HOUSE))[0] == "house"
    assert genres(found("--pattern", HOUSE, "--genre", "Funk")) == ["funk"]
    assert genres(found("--pattern", HOUSE, "--bpm", "102")) == ["funk"]
    assert found("--pattern", HOUSE, "--bpm", "400-") == []


def test_all(found, rows):
    results = found("--all", "-n", 2, "--by", "sound")
    assert [result["query"] for result in results[::2]] == [row["source"] for row in rows]
    assert all(result["source"] != result["query"] for result in results)


def test_the_table_draws_each_pattern(catalogue, capsys):
    assert main(["similar", catalogue, "--pattern", HOUSE, "-n", "1"]) == 0
    out = capsys.readouterr().out
    assert "A house" in out
    assert "kick   x...|x...|x...|x..." in out


def test_names_and_tags_stay_text(rows, tmp_path, capsys):
    odd = rows[0] | {"source": "/m/a\nb\udce9.mp3", "title": "x\n/etc/passwd\x1b[2J"}
    write_rows(tmp_path, [odd, rows[2]])
    words = ["similar", str(tmp_path), "--pattern", HOUSE]
    assert main([*words, "--out", str(tmp_path / "like.m3u")]) == 0
    assert (tmp_path / "like.m3u").read_text().splitlines() == [
        "#EXTM3U",
        "#EXTINF:8,A house",
        rows[2]["source"],
        "#EXTINF:8,x /etc/passwd [2J",
        "file:///m/a%0Ab%E9.mp3",
    ]
    assert main(words) == 0
    assert "\x1b" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "give one of"),
        (["rock", "--all"], "give one of"),
        (["--all", "--start", "3"], "--start and --end"),
        (["a rock", "--start", "3", "--end", "2"], "before the end"),
        (["a "], "4 tracks match"),
        (["--pattern", HOUSE, "--by", "sound"], "has no sound"),
        (["--all", "--out", "song.mp3"], "end the name with"),
    ],
)
def test_a_wrong_call(catalogue, capsys, words, message):
    assert main(["similar", catalogue, *words]) == 2
    assert message in capsys.readouterr().err


def test_files_that_are_no_query(catalogue, tmp_path, capsys):
    synth.write(tmp_path / "silence.wav", Audio.from_array(np.zeros(44_100), 44_100))
    (tmp_path / "cut.mid").write_bytes(midi_bytes(synth.song().hits)[:60])
    for name, cause in {"silence.wav": "no drums were heard", "cut.mid": "can't be read"}.items():
        assert main(["similar", catalogue, str(tmp_path / name)]) == 1
        error = capsys.readouterr().err
        assert name in error
        assert cause in error


def test_the_command_imports_nothing_heavy(catalogue):
    script = (
        "import sys; from drumbeam.pipelines.commands.cli import main; code = main(sys.argv[1:]);"
        "sys.exit(code or {'apache_beam', 'sklearn', 'onnxruntime'} & set(sys.modules) or 0)"
    )
    command = [sys.executable, "-c", script, "similar", catalogue, "--pattern", HOUSE]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, "A house" in result.stdout) == (0, True), result.stderr


def test_a_catalogue_on_s3(rows, s3_bucket, tmp_path, monkeypatch, capsys):  # noqa: F811
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    location = f"{s3_bucket}/catalogue"
    write_rows(location, rows, storage_for(location))
    assert main(["similar", location, "--pattern", HOUSE, "-n", "1"]) == 0
    assert "A house" in capsys.readouterr().out
    assert len(list(tmp_path.glob("drumbeam/search/*/manifest.json"))) == 1
