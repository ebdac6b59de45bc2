import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.schema import SCHEMA
from drumbeam.models.core.hits import THREE_DRUMS, Hit, Hits
from drumbeam.models.evaluation.scores import count_hits
from drumbeam.models.io.file_systems import storage_for
from drumbeam.pipelines import RunOptions, index_collection
from drumbeam.pipelines.commands.cli import main
from tests import synth
from tests.collection import Collection, Fragile, analysis_in, encoded, in_forked_process, undated
from tests.object_store import s3_bucket, s3_server  # noqa: F401

ODD_NAME = os.fsdecode(b"caf\xe9 #1\x1b[0m.ogg")


@pytest.fixture(scope="module")
def indexed(tmp_path_factory):
    collection = Collection(tmp_path_factory.mktemp("indexed"))
    music = collection.music
    synth.write(music / "rock.mp3", title="Één", artist="Band", album="Live", genre="Rock")
    synth.write(music / "band.flac", synth.song().accompaniment)
    synth.write(music / "silence.wav", Audio(np.zeros((48000, 1), np.float32), 48000))
    synth.write(music / "10 ms.wav", Audio(synth.song().mix(0).samples[:441], synth.RATE_HZ))
    collection.add("a/same.wav", 0)
    collection.add("z/same.wav", 0)
    collection.add(ODD_NAME, 1)
    (music / "bad\n.mp3").write_text("not sound")
    assert main(["index", str(music), "--out", str(collection.catalogue), "--workers", "1"]) == 3
    return collection


def test_a_row_describes_its_file(indexed):
    row = indexed.rows()["rock.mp3"]
    assert row["source"] == str(indexed.music / "rock.mp3")
    assert [row[name] for name in ("title", "artist", "album")] == ["Één", "Band", "Live"]
    assert (row["status"], row["error"], row["warnings"]) == ("ok", None, [])
    assert (row["sample_rate"], row["channels"], row["has_drums"]) == (44100, 2, True)
    assert row["duration_s"] == pytest.approx(8, abs=0.01)
    assert row["analyzer"].startswith("neural@")
    times = [hit["time"] for hit in row["hits"]]
    assert times == sorted(times)
    found = Hits.of(Hit(**hit) for hit in row["hits"])
    assert count_hits(synth.song().hits, found).f(THREE_DRUMS) > 0.7
    assert all(row[name] for name in ("bpm", "beats", "pattern", "rhythm_vector", "sound_vector"))


def test_sound_with_no_drums_is_no_failure(indexed):
    rows = indexed.rows()
    assert [name for name in rows if rows[name]["status"] != "ok"] == ["bad\n.mp3"]
    assert [rows[name]["has_drums"] for name in ("silence.wav", "10 ms.wav")] == [False, False]
    silence = rows["silence.wav"]
    assert (silence["hits"], silence["bpm"], silence["drum_level_db"]) == ([], None, None)
    assert "NaN" not in json.dumps(list(map(analysis_in, rows.values())))


def test_a_row_does_not_depend_on_its_neighbours(indexed, tmp_path):
    rows = indexed.rows()
    assert analysis_in(rows["a/same.wav"]) == analysis_in(rows["z/same.wav"])
    index_collection(indexed.music / "rock.mp3", tmp_path, quiet=True)
    assert list(map(undated, Catalogue(tmp_path).read().to_pylist())) == [rows["rock.mp3"]]


def test_two_workers_give_the_same_rows(indexed, tmp_path):
    report = index_collection(indexed.music, tmp_path, options=RunOptions(workers=2), quiet=True)
    assert (report.summary.workers, report.exit_code) == (2, 3)
    two = Collection(indexed.music.parent)
    two.catalogue = tmp_path
    assert two.rows() == indexed.rows()


def test_a_file_that_kills_every_process_gets_its_row_in_the_end(collection):
    for number in range(2):
        collection.add(f"{number}.wav", number)
    method = Fragile(0, "kill")
    for _ in range(2):
        assert in_forked_process(lambda: collection.index(method=method)) == -signal.SIGKILL
    assert collection.index(method=method).exit_code == 3
    rows = collection.rows()
    assert rows["1.wav"]["status"] == "ok" and "worker died" in rows["0.wav"]["error"]
    assert collection.index(method=method).unchanged == 2


def test_sources_and_catalogue_on_s3(indexed, s3_bucket):  # noqa: F811
    storage, music, out = storage_for(s3_bucket), f"{s3_bucket}/music", f"{s3_bucket}/catalogue"
    storage.write(f"{music}/[live] 100%.wav", encoded(0, ".wav"))
    storage.write(f"{music}/gone.wav", encoded(1, ".wav"))
    storage.write(f"{music}/bad.mp3", b"not sound")
    assert index_collection(music, out, quiet=True).exit_code == 3
    storage.write(f"{music}/moved.wav", encoded(0, ".wav"))
    for name in ("gone.wav", "[live] 100%.wav"):
        storage.delete(f"{music}/{name}")
    report = index_collection(music, out, prune=True, quiet=True)
    assert (report.unchanged, report.summary.reused, report.moved, report.pruned) == (1, 1, 1, 1)
    bad, moved = Catalogue(out, storage).read().sort_by("source").to_pylist()
    assert bad["error"] == indexed.rows()["bad\n.mp3"]["error"]
    assert moved["source"] == f"{music}/moved.wav"
    assert analysis_in(moved) == analysis_in(indexed.rows()["a/same.wav"])
    assert all("/tracks/" in file.path for file in storage.files(out, recursive=True))


def test_a_first_run_does_not_import_scipy(tmp_path):
    synth.write(tmp_path / "music/song.flac", synth.song().mix(0))
    code = (
        "import sys; from drumbeam.pipelines.commands.cli import main; "
        "sys.exit(main() or 'scipy' in sys.modules)"
    )
    arguments = ["index", "music", "--out", "catalogue", "--workers", "1"]
    run = subprocess.run(
        [sys.executable, "-c", code, *arguments], cwd=tmp_path, capture_output=True
    )
    assert run.returncode == 0, run.stderr


def test_a_rerun_with_nothing_to_do_does_not_import_beam(indexed):
    code = (
        "import sys; from drumbeam.pipelines.commands.cli import main; "
        "sys.exit(main() or {'apache_beam', 'dask', 'onnxruntime'} & sys.modules.keys() or 0)"
    )
    arguments = ["index", "music", "--out", "catalogue", "--json"]
    run = subprocess.run(
        [sys.executable, "-c", code, *arguments], cwd=indexed.music.parent, capture_output=True
    )
    assert run.returncode == 0, run.stderr
    report = json.loads(run.stdout)
    assert (report["files"], report["unchanged"], report["failed_before"]) == (8, 8, 1)


def test_status_counts_and_names_the_failures(indexed, capsys):
    assert main(["status", str(indexed.catalogue), "--json"]) == 0
    status = json.loads(capsys.readouterr().out)
    assert [status[name] for name in ("tracks", "ok", "failed", "out_of_date")] == [8, 7, 1, 0]
    assert status["failures"][0]["source"] == str(indexed.music / "bad\n.mp3")
    assert main(["status", str(indexed.catalogue)]) == 0
    assert r"bad\n.mp3: not an audio file" in capsys.readouterr().out


def test_a_dry_run_prints_one_safe_line_for_each_file(indexed, capsys):
    call = ["index", str(indexed.music), "--out", str(indexed.catalogue), "--dry-run", "--force"]
    assert main(call) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 8 and f"force\t{indexed.music}/caf\\xe9 #1\\x1b[0m.ogg" in lines
    assert main([*call, "--json"]) == 0
    *files, totals = map(json.loads, capsys.readouterr().out.splitlines())
    assert {file["source"] for file in files} == {row["source"] for row in indexed.table()}
    assert totals["dry_run"]


def test_the_page_defines_every_column_and_its_queries_run(indexed, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "catalogue.md").read_text()
    defined = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| ([^|]+)", page, re.MULTILINE)))
    assert set(SCHEMA.names) <= set(defined)
    monkeypatch.chdir(indexed.music.parent)
    by_tempo, latest = map(duckdb.sql, re.findall(r"```sql(.*?)```", page, re.DOTALL))
    assert by_tempo.columns == ["title", "bpm", "kicks"]
    wanted = [row for row in indexed.table() if row["has_drums"] and 90 <= (row["bpm"] or 0) <= 130]
    assert len(by_tempo.fetchall()) == len(wanted) and len(latest.fetchall()) == 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("index nowhere --out new", "nowhere"),
        ("index music --out music/rock.mp3", "this is a file"),
        ("index music --out new --method bongo", "no transcription method"),
        ("index music --out new --set loudness=11", "no parameter"),
        ("index music --out new --features new/tracks", "table alone"),
        ("status music", "no catalogue here"),
    ],
)
def test_a_wrong_call_exits_with_2_and_makes_nothing(indexed, monkeypatch, capsys, call, message):
    monkeypatch.chdir(indexed.music.parent)
    assert main(call.split()) == 2
    assert message in capsys.readouterr().err and not os.path.exists("new")
