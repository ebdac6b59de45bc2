import csv
import json
import os
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from drumbeam.models.catalogue.schema import SCHEMA
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.pipelines.commands.cli import main

ODD_TITLE = '=SUM(1,2)\n"/etc/x"\x1b[2J é'


@pytest.fixture
def catalogue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    music, span = tmp_path / "music", {"start": 1.0, "end": 5.0}
    rows = [
        {"source": "#1.mp3", "title": "zebra", "artist": "Ann", "bpm": 90.5, "breaks": [span] * 2},
        {"source": "b.flac", "title": ODD_TITLE, "bpm": 128.0, "backbeat": -0.5, "breaks": [span]},
        {"source": "caf\udce9.mp3", "title": "Été", "duration_s": 61.4},
        {"source": "d\ne.mp3", "bpm": 174.0, "analyzed_at": datetime(2026, 1, 2, tzinfo=UTC)},
        {"source": "failed.mp3", "status": "failed"},
    ]
    write_rows("catalogue", [row | {"source": str(music / row["source"])} for row in rows])
    return "catalogue"


@pytest.fixture
def listed(catalogue, capsys):
    def run(*words):
        assert main(["list", catalogue, *words]) == 0
        return capsys.readouterr().out.splitlines()

    return run


def column(lines, name):
    return [json.loads(line)[name] for line in lines]


def test_tracks_are_filtered_and_sorted_with_nulls_last(listed):
    assert column(listed("--json"), "bpm") == [90.5, 128, None, 174]
    assert column(listed("--json", "--sort", "bpm", "--reverse"), "bpm") == [174, 128, 90.5, None]
    assert column(listed("--json", "--sort", "title"), "title") == [ODD_TITLE, "Été", "zebra", None]
    assert column(listed("--json", "--sort", "breaks", "-n", "2"), "bpm") == [128, 90.5]
    assert column(listed("--json", "--bpm", "100-", "--no-breaks"), "bpm") == [174]
    assert listed("--json", "--bpm", "1-2") == []


@pytest.mark.parametrize("form", [[], ["--csv"], ["--json"]])
@pytest.mark.parametrize("bpm", ["170-", "1-2"])
def test_every_column_can_be_shown_and_sorted_by(listed, form, bpm):
    names = ",".join(SCHEMA.names)
    lines = listed("--columns", names, "--sort", names, "--bpm", bpm, *form)
    assert ("2026-01-02T00:00:00.000000Z" in "".join(lines)) == (bpm == "170-")


def test_the_table_has_one_harmless_line_for_each_track(listed):
    assert listed("--columns", "bpm,title") == [
        "  bpm  title",
        " 90.5  zebra",
        '128.0  =SUM(1,2)\\n"/etc/x"\\x1b[2J é',
        "       Été",
        "174.0",
    ]


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(listed):
    listed("--out", "new/tracks.csv", "--columns", "title,backbeat,breaks")
    with open("new/tracks.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["title"] for row in rows] == ["zebra", f"'{ODD_TITLE}", "Été", ""]
    assert rows[1]["backbeat"] == "-0.5"
    assert json.loads(rows[1]["breaks"]) == [{"start": 1, "end": 5}]


def test_a_playlist_has_one_entry_for_each_track_whatever_its_name(listed, tmp_path):
    music = tmp_path / "music"
    assert listed("--m3u") == [
        "#EXTM3U",
        *("#EXTINF:-1,Ann - zebra", f"{music}/#1.mp3"),
        *('#EXTINF:-1,=SUM(1,2) "/etc/x" [2J é', f"{music}/b.flac"),
        *("#EXTINF:61,Été", f"{music.as_uri()}/caf%E9.mp3"),
        *("#EXTINF:-1,d e", f"{music.as_uri()}/d%0Ae.mp3"),
    ]


@pytest.mark.parametrize(
    ("folder", "entry"),
    [("music", "./#1.mp3"), ("lists", "../music/#1.mp3"), ("link", "../../music/#1.mp3")],
)
def test_relative_paths_start_at_the_playlist(listed, tmp_path, folder, entry):
    (tmp_path / "far/away").mkdir(parents=True)
    os.symlink("far/away", "link")
    listed("--out", f"{folder}/set.m3u8", "--relative")
    assert (tmp_path / folder / "set.m3u8").read_text(encoding="utf-8").splitlines()[2] == entry


def test_a_cue_sheets_track_has_its_start_and_stop(listed, catalogue):
    write_rows(catalogue, [{"source": "/album.flac", "start_s": 60.0, "duration_s": 30.5}])
    options = ["#EXTVLCOPT:start-time=60.000", "#EXTVLCOPT:stop-time=90.500"]
    assert listed("--m3u", "--text", "album")[2:] == [*options, "/album.flac"]


def test_no_slow_library_is_imported_and_pandas_still_works_afterwards(catalogue):
    script = """
import sys, pyarrow
from drumbeam.pipelines.commands.cli import main
main(["list", "catalogue", "--text", "zebra", "--genre", "funk"])
assert not {"pandas", "scipy", "faiss", "onnxruntime", "av"} & sys.modules.keys()
assert len(pyarrow.table({"a": [1]}).to_pandas()) == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sort", "tempo"], "no column 'tempo'"),
        (["--out", "song.mp3", "--csv"], "end the name"),
        (["--relative"], "for playlists"),
        (["--m3u", "--columns", "bpm"], "no columns"),
        (["-n", "-1"], "0 or more"),
    ],
)
def test_a_wrong_call_says_what_to_do(catalogue, capsys, words, message):
    assert main(["list", catalogue, *words]) == 2
    assert message in capsys.readouterr().err
