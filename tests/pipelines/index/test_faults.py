import errno
import itertools
import os
import resource
import shutil
import signal
import tempfile
import threading
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest

from drumbeam.models.catalogue import compaction, contents, shards
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.schema import FORMAT_KEY
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import BadFileError, DrumbeamError
from drumbeam.models.io.lock import LockedError, locked
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.weights import weights_path
from drumbeam.pipelines.commands.cli import main
from drumbeam.transforms import decode_audio, write_catalogue
from tests.collection import Collection, Fragile, in_forked_process, undated

CHANGES = ("replace", "unlink", "fsync")


def before_each_change(monkeypatch, hook, calls=CHANGES):
    """Call `hook` just before a file is completed, renamed or deleted, one thread at a time."""
    guard = threading.RLock()

    def hooked(call):
        def change(*arguments, **options):
            with guard:
                hook()
                return call(*arguments, **options)

        return change

    for name in calls:
        monkeypatch.setattr(os, name, hooked(getattr(os, name)))


class Night:
    """A catalogue whose next run has to add, replace, move, prune and merge."""

    def __init__(self, folder):
        self.collection = collection = Collection(folder)
        for number, name in enumerate(["changed", "gone", "kept", "kept too", "moved"]):
            collection.add(f"{name}.wav", number)
        collection.index()
        self.earlier = collection.rows()
        shutil.rmtree(collection.catalogue)
        for name in sorted(self.earlier):
            write_rows(collection.catalogue, [self.earlier[name]])
        self.start = shutil.copytree(collection.catalogue, folder / "start")
        collection.add("changed.wav", 5)
        collection.add("new.wav", 6)
        (collection.music / "gone.wav").unlink()
        (collection.music / "moved.wav").rename(collection.music / "renamed.wav")
        collection.index()
        self.unpruned = collection.rows()
        assert self.unpruned.keys() == {*os.listdir(collection.music), "gone.wav"}

    def check_and_finish(self, decoded, *, prune):
        collection, tracks = self.collection, self.collection.catalogue / "tracks"
        table = collection.table()
        assert len(pl.read_parquet(tracks)) == len(table)
        assert len(duckdb.sql(f"select source from '{tracks}/*.parquet'").fetchall()) == len(table)
        stored = list(map(undated, Catalogue(collection.catalogue).read().to_pylist()))
        assert len({row["source"] for row in stored}) == len(stored)
        assert self.earlier["kept.wav"] in stored and self.earlier["kept too.wav"] in stored
        assert self.earlier["moved.wav"] in stored or self.unpruned["renamed.wav"] in stored
        assert self.earlier["changed.wav"] in stored or self.unpruned["changed.wav"] in stored

        decoded.clear()
        assert collection.index(prune=prune).exit_code == 0
        left = [name for name in ("changed.wav", "new.wav") if self.unpruned[name] not in stored]
        assert decoded == left
        dropped = {"gone.wav"} if prune else set()
        assert collection.rows() == {n: row for n, row in self.unpruned.items() if n not in dropped}
        assert {path.parent for path in collection.stored_files()} == {tracks}


@pytest.fixture(scope="module")
def _night(tmp_path_factory):
    return Night(tmp_path_factory.mktemp("night"))


@pytest.fixture
def night(_night, monkeypatch):
    monkeypatch.setattr(write_catalogue, "MOST_HELD_S", -1)
    monkeypatch.setattr(compaction, "MOST_SMALL_SHARDS", 2)
    monkeypatch.setattr(compaction, "SHARD_ROWS", 4)
    _night.collection.restore(_night.start)
    return _night


@pytest.mark.parametrize("prune", [False, True])
def test_a_run_finishes_from_every_state_that_a_kill_can_leave(night, decoded, tmp_path, prune):
    catalogue, states = night.collection.catalogue, {}

    def keep_state():
        files = night.collection.stored_files()
        state = frozenset(path for path in files if "batches" not in path.parts)
        if state not in states:
            states[state] = shutil.copytree(catalogue, tmp_path / str(len(states)))

    with pytest.MonkeyPatch.context() as patch:
        before_each_change(patch, keep_state)
        night.collection.index(prune=prune)
    extra_rows = set()
    for copy in states.values():
        night.collection.restore(copy)
        extra_rows.add(len(night.collection.table()) - len(Catalogue(catalogue)))
        night.check_and_finish(decoded, prune=prune)
    # One extra row is a changed file's, and more are those of a merge that is half done.
    assert {0, 1, 2} <= extra_rows
    assert any(path.suffix == ".partial" for state in states for path in state)


@pytest.mark.parametrize("step", [2, 6])
def test_a_run_finishes_after_a_real_kill(night, decoded, step):
    def run_until_killed():
        shard_sets = set()

        def kill():
            shard_sets.add(frozenset(os.listdir(night.collection.catalogue / "tracks")))
            if len(shard_sets) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        before_each_change(pytest.MonkeyPatch(), kill)
        night.collection.index(prune=True)

    assert in_forked_process(run_until_killed) == -signal.SIGKILL
    night.check_and_finish(decoded, prune=True)


def test_a_run_finishes_after_the_disk_was_full_at_any_write(night, decoded):
    for free_writes in itertools.count():
        writes = itertools.count()

        def fill(writes=writes, free_writes=free_writes):
            if next(writes) >= free_writes:
                raise OSError(errno.ENOSPC, "No space left on device")

        night.collection.restore(night.start)
        with pytest.MonkeyPatch.context() as patch:
            before_each_change(patch, fill, ["replace"])
            try:
                night.collection.index(prune=True)
                break
            except OSError as error:
                assert error.errno == errno.ENOSPC
        night.check_and_finish(decoded, prune=True)
    assert free_writes >= 8


def test_a_write_that_fails_half_way_leaves_no_part_of_a_shard(night, decoded):
    def run_with_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
        night.collection.index()

    assert in_forked_process(run_with_little_room) == errno.EFBIG
    night.check_and_finish(decoded, prune=False)


def test_ctrl_c_keeps_the_finished_tracks_of_its_batch(collection, decoded):
    for number in range(3):
        collection.add(f"{number}.wav", number)
    with pytest.raises(KeyboardInterrupt):
        collection.index(method=Fragile(2, "interrupt"))
    assert collection.rows().keys() == {"0.wav", "1.wav"}
    decoded.clear()
    collection.index()
    assert decoded == ["2.wav"]


def test_a_fault_in_a_stage_fails_one_track_and_never_replaces_a_good_row(collection):
    for number in range(3):
        collection.add(f"{number}.flac", number, title="Title")
    assert collection.index(method=Fragile(1)).exit_code == 3
    rows = collection.rows()
    assert [rows[f"{n}.flac"]["status"] for n in range(3)] == ["ok", "failed", "ok"]
    assert "ZeroDivisionError: a bug" in rows["1.flac"]["error"]
    assert rows["1.flac"]["title"] == "Title"
    assert collection.index(method=Fragile(2), force=True).exit_code == 3
    assert collection.rows()["2.flac"] == rows["2.flac"]
    assert collection.rows()["1.flac"]["status"] == "ok"


def test_a_broken_model_stops_the_run_and_blames_no_file(collection):
    collection.add("a.wav")
    model = collection.music / "model.onnx"
    model.write_text("not a model")
    with pytest.raises(DrumbeamError, match="not an ONNX model"):
        collection.index(method=TRANSCRIBERS.create(model=model))
    assert collection.rows() == {}


@pytest.fixture
def read_errors(monkeypatch):
    """For each name, how many more readings of it fail."""
    left, decode = {}, decode_audio.decode_isolated

    def failing(path, **options):
        if left.get(path.name):
            left[path.name] -= 1
            raise OSError(errno.EIO, "Input/output error", options["name"])
        return decode(path, **options)

    monkeypatch.setattr(decode_audio, "decode_isolated", failing)
    monkeypatch.setattr(contents, "RETRY_PAUSES_S", (0, 0))
    return left


def test_a_read_error_is_retried_and_not_remembered(collection, read_errors):
    collection.add("brief.wav", 0)
    collection.add("long.wav", 1)
    read_errors.update({"brief.wav": 2, "long.wav": 3})
    assert collection.index().exit_code == 3
    rows = collection.rows()
    assert rows["brief.wav"]["status"] == "ok"
    assert (rows["long.wav"]["error"], rows["long.wav"]["transient"]) == (
        "Input/output error",
        True,
    )

    collection.add("brief.wav", 2)
    read_errors["brief.wav"] = 3
    assert collection.index().exit_code == 3
    assert collection.rows()["long.wav"]["status"] == "ok"
    assert collection.rows()["brief.wav"] == rows["brief.wav"]
    assert collection.index().exit_code == 0
    assert collection.rows()["brief.wav"]["duration_s"] == pytest.approx(2.2)


def test_a_damaged_shard_is_set_aside_and_its_files_are_analysed_again(night, decoded):
    shard = Catalogue(night.collection.catalogue).shards[3]
    assert pq.read_table(shard.path).to_pylist() == [night.earlier["kept too.wav"]]
    os.truncate(shard.path, shard.size // 2)
    night.collection.index()
    assert night.collection.rows() == night.unpruned and "kept too.wav" in decoded
    assert len(list(night.collection.catalogue.glob("damaged/*"))) == 1


def test_a_locked_or_newer_catalogue_is_left_as_it_is(night):
    collection = night.collection
    files = collection.stored_files()
    with locked(str(collection.catalogue)), pytest.raises(LockedError, match=str(os.getpid())):
        collection.index()
    assert collection.stored_files() == files
    path = Catalogue(collection.catalogue).shards[2].path
    pq.write_table(pq.read_table(path).replace_schema_metadata({FORMAT_KEY: "99"}), path)
    files = collection.stored_files()
    with pytest.raises(DrumbeamError, match="format version 99"):
        collection.index(prune=True)
    assert collection.stored_files() == files


@pytest.mark.parametrize("name", ["style", "rhythm_vector", "sound_vector", "mix_vector"])
def test_a_model_of_the_wrong_shape_stops_the_run_too(collection, monkeypatch, tmp_path, name):
    arrays = dict(np.load(weights_path(f"{name}.npz")))
    largest = max(arrays, key=lambda key: arrays[key].size)
    np.savez(tmp_path / name, **arrays | {largest: arrays[largest][:-1, :-1]})
    monkeypatch.setenv("DRUMBEAM_MODELS", str(tmp_path))
    collection.add("a.wav")
    with pytest.raises(DrumbeamError, match=f"a model is broken.*{name}.npz"):
        collection.index()
    assert collection.rows() == {}


def test_what_one_analyzer_failed_on_is_tried_by_the_next(collection):
    collection.add("a.wav", 1)
    assert collection.index(method=Fragile(1)).exit_code == 3
    assert collection.index(method=Fragile(1)).failed_before == 1
    assert collection.index().summary.tracks == 1


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (OSError(errno.ENOSPC, "No space left"), f"make room there.*{tempfile.gettempdir()}"),
        (BadFileError("/models/drums.onnx", "it is gone"), "drums.onnx: it is gone"),
    ],
)
def test_a_full_disk_or_a_model_that_breaks_in_mid_run(collection, monkeypatch, error, words):
    def failing(*_, **__):
        raise error

    collection.add("a.wav")
    monkeypatch.setattr("drumbeam.transforms.transcribe.hit_columns", failing)
    with pytest.raises(type(error), match=words):
        collection.index()
    assert collection.rows() == {}


def test_a_readers_advice_mends_a_damaged_column(night, decoded, monkeypatch):
    collection = night.collection
    monkeypatch.setattr(shards, "_GROUP_ROWS", 1)
    shutil.rmtree(collection.catalogue)
    write_rows(collection.catalogue, night.unpruned.values())
    path = Path(Catalogue(collection.catalogue).shards[-1].path)
    group = pq.read_metadata(path).row_group(list(night.unpruned).index("kept.wav"))
    chunks = map(group.column, range(group.num_columns))
    chunk = next(each for each in chunks if each.path_in_schema.startswith("hits"))
    data = bytearray(path.read_bytes())
    data[chunk.dictionary_page_offset + chunk.total_compressed_size - 1] ^= 1
    path.write_bytes(data)
    with pytest.raises(DrumbeamError, match="`drumbeam index --verify`"):
        Catalogue(collection.catalogue).read()
    decoded.clear()
    assert (
        main(["index", str(collection.music), "--out", str(collection.catalogue), "--verify"]) == 0
    )
    assert collection.rows() == night.unpruned and decoded == ["kept.wav"]
