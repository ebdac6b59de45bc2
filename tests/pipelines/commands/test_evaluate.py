import json

import pytest

from drumbeam.pipelines.commands.cli import main
from tests import synth


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    return str(synth.write_dataset(tmp_path_factory.mktemp("songs"), [synth.song()]))


def rows(capsys, *words):
    assert main(["evaluate", *words, "--json"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_the_default_method_is_scored_on_every_task(dataset, capsys):
    alone, hits, stems, _, beats = rows(capsys, dataset, "--levels", "drums,0")
    assert (alone["task"], alone["level_db"], hits["level_db"]) == ("transcription", None, 0)
    assert hits["drums"]["kick"]["true"] == len(synth.song().hits.times_of("kick"))
    assert hits["f_three"] > 0.7 and stems["sdr_db"] > 3 and beats["beat_f"] > 0.7
    assert stems["speed"] > 0


def test_a_separator_needs_no_task(dataset, capsys):
    scores = rows(capsys, dataset, "--method", "modulation", "--levels", "-6,+6")
    assert [(row["task"], row["level_db"]) for row in scores] == [
        ("separation", -6),
        ("separation", 6),
    ]
    assert scores[0]["sir_db"] > scores[1]["sir_db"]


def test_records_are_scored_in_all_and_by_genre(tmp_path, capsys):
    songs = [
        synth.song("rock", bpm=120, duration_s=14),
        synth.song("house", bpm=126, duration_s=14),
    ]
    folder = str(synth.write_records(tmp_path, songs))
    (tmp_path / "index.csv").write_text("path,genre,bpm\nrock.flac,rock,60\nhouse.flac,dance,\n")
    dance, rock, both = rows(capsys, folder)
    assert [row["genre"] for row in (dance, rock, both)] == ["dance", "rock", None]
    assert (dance["tempo"], dance["tempo_slow"]) == (1, None)
    assert (rock["tempo"], rock["tempo_slow"], rock["tempo_multiples"]) == (0, 0, 1)
    assert (both["records"], both["tempo"]) == (2, 0.5)
    assert both["beat_f"] > 0.93 and both["downbeat_f"] > 0.85
    assert main(["evaluate", folder]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[:3] == ["all", "2", "0.500"]
    assert main(["evaluate", folder, "--task", "separation"]) == 2


def test_the_table(dataset, capsys):
    assert main(["evaluate", dataset, "--task", "transcription"]) == 0
    _, heading, *lines = capsys.readouterr().out.strip().splitlines()
    assert "kick" in heading
    assert [line[:11].strip() for line in lines] == ["drums alone", "-6 dB", "0 dB", "+6 dB"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "magic"], "there is no method 'magic'"),
        (["--method", "svm", "--task", "separation"], "no separation method 'svm'"),
        (["--set", "colour=red"], "no parameter 'colour'"),
        (["--task", "separation", "--levels", "drums"], "can't be separated"),
    ],
)
def test_a_wrong_call(dataset, capsys, words, message):
    assert main(["evaluate", dataset, *words]) == 2
    assert message in capsys.readouterr().err
