import json
import subprocess
import sys

import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import THREE_DRUMS
from drumbeam.models.evaluation.labels import read_hits
from drumbeam.models.evaluation.scores import count_hits
from drumbeam.pipelines.commands.cli import main
from tests import synth

SONG = synth.song()


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    path = tmp_path_factory.mktemp("transcribe") / "a song.flac"
    return synth.write(path, SONG.mix(-6), title="$5 or $^ 曲")


def transcribe(*words):
    return main(["transcribe", *map(str, words)])


def test_it_prints_the_hits_without_importing_beam(song, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "drumbeam.pipelines", "transcribe", song]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "apache_beam" not in done.stderr and "matplotlib" not in done.stderr
    assert {line.count("\t") for line in done.stdout.splitlines()} == {2}
    (tmp_path / "hits.txt").write_text(done.stdout)
    assert count_hits(SONG.hits, read_hits(tmp_path / "hits.txt")).f(THREE_DRUMS) > 0.8


def test_every_output_has_the_same_hits(song, tmp_path, capsys):
    outputs = [
        word
        for suffix in ("mid", "csv", "json")
        for word in ("--out", tmp_path / f"new/a.{suffix}")
    ]
    assert transcribe(song, *outputs, "--json", "--plot", tmp_path / "a.png") == 0
    printed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    document = json.loads((tmp_path / "new/a.json").read_text())
    assert printed == document["hits"] != []
    assert document["bpm"] == pytest.approx(120, abs=1)
    for name in ("a.mid", "a.csv"):
        times_s = read_hits(tmp_path / "new" / name).times_s
        np.testing.assert_allclose(times_s, [hit["time"] for hit in printed], atol=1e-3)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_moment_of_silence(tmp_path, capsys):
    path = synth.write(tmp_path / "a.wav", Audio(np.zeros((441, 1), np.float32), synth.RATE_HZ))
    assert transcribe(path, "--plot", tmp_path / "a.png") == 0
    assert capsys.readouterr().out == ""
    assert (tmp_path / "a.png").exists()


def test_a_file_cut_short_gives_hits_and_a_warning(song, tmp_path, capsys):
    (tmp_path / "a.flac").write_bytes(song.read_bytes()[: song.stat().st_size // 2])
    assert transcribe(tmp_path / "a.flac") == 0
    out, err = capsys.readouterr()
    assert "kick" in out and "cut short" in err


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["gone.mp3"], 2, "no such file"),
        (["."], 2, "folder"),
        (["song.csv", "--out", "a.xml"], 2, "can't tell the format"),
        (["song.csv", "--plot", "a.mid"], 2, ".png"),
        (["song.csv", "--out", "./song.csv"], 2, "this is the input"),
        (["song.csv", "--out", "link.csv"], 2, "this is the input"),
        (["song.csv", "--method", "magic"], 2, "no transcription method"),
        (["song.csv", "--kit", "."], 2, "no parameter 'kit'"),
        (["song.csv", "--out", "a.mid"], 1, "song.csv: not an audio file"),
    ],
)
def test_a_wrong_call_changes_nothing(tmp_path, monkeypatch, capsys, words, code, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "song.csv").write_text("precious")
    (tmp_path / "link.csv").symlink_to("song.csv")
    assert transcribe(*words) == code
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"] * 2
