import os
import shutil

import pyarrow.parquet as pq
import pytest

from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.status import status_of
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import UsageError
from drumbeam.models.methods.tables import TRANSCRIBERS
from tests.collection import analysis_in


def test_only_new_and_changed_files_are_analysed(collection, decoded):
    for number, name in enumerate(["same.mp3", "changed.wav", "touched.flac"]):
        collection.add(name, number)
    collection.index()
    before, files = collection.rows(), collection.stored_files()
    decoded.clear()
    (collection.music / "loop.mp3").symlink_to("loop.mp3")
    rerun = collection.index()
    assert (rerun.unchanged, rerun.exit_code, len(rerun.problems)) == (3, 0, 1)
    assert not decoded and collection.stored_files() == files

    collection.add("changed.wav", 3)
    collection.add("new.wav", 4)
    os.utime(collection.music / "touched.flac", ns=(0, -(10**9)))
    report, after = collection.index(), collection.rows()
    assert decoded == ["changed.wav", "new.wav"]
    assert (report.unchanged, report.summary.tracks, report.summary.reused) == (1, 3, 1)
    assert after["same.mp3"] == before["same.mp3"]
    assert after["touched.flac"] == before["touched.flac"] | {"mtime_ns": -(10**9)}
    assert after["changed.wav"]["track_id"] == before["changed.wav"]["track_id"]
    assert after["changed.wav"]["duration_s"] == pytest.approx(2.3)


@pytest.mark.parametrize("prune", [False, True])
def test_moved_copied_swapped_and_retagged_files_keep_their_analysis(collection, decoded, prune):
    music = collection.music
    for number, name in enumerate(["moved.mp3", "retagged.flac", "copied.ogg", "x.wav", "y.wav"]):
        collection.add(name, number, title="Old", genre="Rock")
    collection.index()
    before = collection.rows()
    decoded.clear()
    (music / "moved.mp3").unlink()
    collection.add("album/01.mp3", 0, title="Moved")
    collection.add("retagged.flac", 1, title="A longer title")
    shutil.copy(music / "copied.ogg", music / "copy.ogg")
    for old, new in ("xz", "yx", "zy"):
        (music / f"{old}.wav").rename(music / f"{new}.wav")

    report, after = collection.index(prune=prune), collection.rows()
    origins = {"album/01.mp3": "moved.mp3", "copy.ogg": "copied.ogg", "x.wav": "y.wav"}
    origins |= {"y.wav": "x.wav", "retagged.flac": "retagged.flac", "copied.ogg": "copied.ogg"}
    assert not decoded and after.keys() == origins.keys()
    assert all(analysis_in(after[new]) == analysis_in(before[old]) for new, old in origins.items())
    assert (after["album/01.mp3"]["title"], after["album/01.mp3"]["genre"]) == ("Moved", None)
    assert after["retagged.flac"]["title"] == "A longer title"
    assert (report.moved, report.pruned, report.gone) == (1, 0, 0)
    assert collection.index().unchanged == 6


def test_rows_of_gone_files_stay_until_pruned_even_if_a_copy_remains(collection):
    collection.add("kept.wav")
    gone = [collection.add("copy.wav"), collection.add(os.fsdecode(b"caf\xe9 [1] 50%.wav"), 1)]
    collection.index()
    assert collection.index().unchanged == 3
    for path in gone:
        path.unlink()
    collection.add("new.wav", 2)
    assert collection.index().gone == 2 and len(collection.rows()) == 4
    assert collection.index(prune=True).pruned == 2
    assert collection.rows().keys() == {"kept.wav", "new.wav"}


def test_nothing_out_of_sight_is_pruned(collection, monkeypatch):
    folders = ["here", "here/locked", "missing", "emptied", "here2"]
    for folder in folders:
        collection.add(f"{folder}/song.wav")
    collection.add("here/deleted.wav").with_name("cover.jpg").touch()
    collection.index()
    (collection.music / "here/deleted.wav").unlink()
    shutil.rmtree(collection.music / "missing")
    for folder in ("emptied", "here2", "here/locked"):
        (collection.music / folder / "song.wav").unlink()
    scandir = os.scandir

    def refusing(path):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    for source in ("missing", "emptied"):
        with pytest.raises(UsageError, match=f"{source}: .*nothing was pruned"):
            collection.index(source, prune=True)
    report = collection.index("here", "missing", "emptied", prune=True)
    assert collection.rows().keys() == {f"{folder}/song.wav" for folder in folders}
    assert (report.pruned, report.out_of_sight, len(report.problems)) == (1, 4, 3)
    assert report.exit_code == 3 and "4 rows not pruned" in report.describe()


def test_an_older_analyzer_is_counted_and_redone_only_on_request(collection, decoded):
    collection.add("old.wav", 0)
    collection.add("current.wav", 1)
    collection.index()
    fresh = collection.rows()
    write_rows(collection.catalogue, [fresh["old.wav"] | {"analyzer": "neural@0 rhythm@0"}])
    (collection.music / "old.wav").rename(collection.music / "older.wav")
    decoded.clear()
    collection.index()
    assert collection.index().out_of_date == 1 and not decoded
    assert status_of(Catalogue(collection.catalogue)).out_of_date == 1

    collection.index(refresh=True)
    assert decoded == ["older.wav"]
    assert analysis_in(collection.rows()["older.wav"]) == analysis_in(fresh["old.wav"])
    assert status_of(Catalogue(collection.catalogue)).out_of_date == 0
    decoded.clear()
    collection.index(force=True)
    assert decoded == ["current.wav", "older.wav"] and len(collection.rows()) == 2


def test_a_parameter_is_part_of_the_analyzer(collection):
    collection.add("a.wav")
    collection.index(method=TRANSCRIBERS.create(threshold=0.31))
    assert " threshold=0.31 rhythm@" in collection.rows()["a.wav"]["analyzer"]
    assert status_of(Catalogue(collection.catalogue)).out_of_date == 0
    assert collection.index().out_of_date == 1


def test_a_bad_file_is_remembered_until_it_changes_or_a_retry_is_asked_for(collection):
    bad = collection.add("bad.mp3")
    bad.write_text("not sound")
    assert collection.index().exit_code == 3
    row = collection.rows()["bad.mp3"]
    assert (row["status"], row["transient"], row["hits"]) == ("failed", False, None)
    assert "not an audio file" in row["error"]
    rerun = collection.index()
    assert (rerun.exit_code, rerun.failed_before, rerun.unchanged) == (0, 1, 1)
    assert collection.index(retry_failed=True).exit_code == 3
    collection.add("bad.mp3")
    assert collection.index().exit_code == 0
    assert collection.rows()["bad.mp3"]["status"] == "ok"


def test_a_dry_run_lists_the_work_and_changes_nothing(collection):
    changed, gone = collection.add("changed.wav"), collection.add("gone.wav", 1)
    assert len(collection.index(dry_run=True).planned) == 2
    assert not collection.catalogue.exists()
    collection.index()
    files = collection.stored_files()
    gone.unlink()
    collection.add("changed.wav", 2)
    new = collection.add("new.wav", 3)
    planned = collection.index(dry_run=True, prune=True).planned
    assert planned == (("changed", str(changed)), ("new", str(new)), ("prune", str(gone)))
    assert collection.stored_files() == files


def test_stems_and_features_come_from_the_same_pass_or_are_added_later(collection, decoded):
    first = collection.add("a/first.wav")
    collection.index()
    plain = collection.rows()["a/first.wav"]
    collection.add("second.flac", 0)
    exports = {"stems": collection.music / "stems", "features": collection.music.parent / "onsets"}
    decoded.clear()
    collection.index(**exports)
    rows = collection.rows()
    assert decoded == ["first.wav", "second.flac"] and rows["a/first.wav"] == plain
    times = [[hit["time"] for hit in row["hits"]] for row in rows.values()]
    assert times[0] == pytest.approx(times[1], abs=0.002)
    stems = sorted(
        str(path.relative_to(exports["stems"])) for path in exports["stems"].rglob("*.wav")
    )
    assert stems == ["a/first/drums.wav", "a/first/rest.wav", "second/drums.wav", "second/rest.wav"]
    onsets = pq.read_table(exports["features"])
    assert onsets.column_names[:3] == ["track_id", "source", "time"] and onsets.num_columns == 297
    assert set(onsets["track_id"].to_pylist()) == {row["track_id"] for row in rows.values()}
    assert collection.index(**exports).unchanged == 2

    first.unlink()
    collection.add("second.flac", 1)
    collection.index(features=exports["features"], stems=exports["stems"], prune=True)
    assert len(list(exports["features"].iterdir())) == 1
