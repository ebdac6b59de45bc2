"""What a release stored opens in every later one.

`demo-COMMIT` is the catalogue that `drumbeam demo --out /demo` made at that commit, with its
search index and predicted genres. It is never made again.
"""

import json
import shutil
import subprocess
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

from drumbeam.models import Query, Searcher, find_beats, separate, transcribe
from drumbeam.models.catalogue.schema import SCHEMA
from drumbeam.pipelines.commands.cli import main
from tests import synth
from tests.collection import Collection

HERE = Path(__file__).parent
COMMITS = [path.name.removeprefix("demo-") for path in sorted(HERE.glob("demo-*"))]


@pytest.mark.parametrize("commit", COMMITS)
def test_its_catalogue_is_read_searched_and_added_to_with_no_loss(commit, tmp_path, capsys):
    collection = Collection(tmp_path)
    catalogue = shutil.copytree(HERE / f"demo-{commit}", collection.catalogue)
    stored = pq.read_table(catalogue / "tracks").sort_by("source")
    assert main(["status", str(catalogue), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["ok"] == len(stored) == 12
    matches = Searcher(catalogue).similar(stored["track_id"][0].as_py(), n=3)
    assert len({match.source for match in matches} & set(stored["source"].to_pylist()[1:])) == 3
    assert Searcher(catalogue).similar(Query.from_pattern("kick:x...x...x...x..."), n=1)

    collection.add("new.flac")
    collection.index()
    assert {pq.read_schema(path).equals(SCHEMA) for path in catalogue.glob("tracks/*")} == {True}
    now = pq.read_table(catalogue / "tracks").sort_by("source")
    kept = now.filter(
        [source in stored["source"].to_pylist() for source in now["source"].to_pylist()]
    )
    assert kept.select(stored.column_names).equals(stored)
    assert duckdb.sql(f"SELECT count(*) FROM '{catalogue}/tracks/*.parquet'").fetchall() == [(13,)]


@pytest.mark.parametrize("commit", COMMITS)
def test_its_model_files_still_work(commit, tmp_path, monkeypatch):
    command = ["git", "-C", HERE.parents[1], "archive", "-o", tmp_path / "old.tar"]
    if not shutil.which("git") or subprocess.call([*command, f"{commit}:models/weights"]):
        pytest.skip("needs the repository's history")
    shutil.unpack_archive(tmp_path / "old.tar", tmp_path / "models")
    monkeypatch.setenv("DRUMBEAM_MODELS", str(tmp_path / "models"))
    song = synth.song("house")
    samples = song.mix(0).samples
    assert len(transcribe(samples, 44_100).times_of("kick")) == len(song.hits.times_of("kick"))
    assert find_beats(samples, 44_100).beats_per_bar == 4
    for method in ("svm", "nmf", "psa", "template"):
        assert transcribe(samples[:100_000], 44_100, method=method)
    for method in ("neural", "enhanced-wiener", "wiener", "tfs", "subband-ica", "nmf-svm"):
        assert separate(samples[:100_000], 44_100, method=method)[0].any()
    collection = Collection(tmp_path)
    synth.write(collection.music / "house.flac", song.mix(0))
    collection.index()
    [row] = collection.table()
    assert row["status"] == "ok"
    assert row["rhythm_vector"] and row["sound_vector"] and row["style_confidence"]
