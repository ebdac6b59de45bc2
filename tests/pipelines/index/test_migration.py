import os
import shutil
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from drumbeam.models.catalogue import compaction
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.schema import SCHEMA
from tests.models.catalogue.test_stored_formats import HERE
from tests.pipelines.index.test_faults import before_each_change

FORMAT_1 = pq.read_schema(min(HERE.glob("format-1/tracks/*")))
ADDED = [name for name in SCHEMA.names if name not in FORMAT_1.names]


def as_format_1(catalogue):
    """Store a catalogue's rows as the first release would, each in its own shard."""
    rows = Catalogue(catalogue).read(FORMAT_1.names)
    generation = os.path.basename(Catalogue(catalogue).shards[-1].path)[:16]
    shutil.rmtree(catalogue)
    (tracks := catalogue / "tracks").mkdir(parents=True)
    pq.write_table(FORMAT_1.empty_table(), tracks / f"{0:016}-empty.parquet")
    for number, row in enumerate(rows.to_pylist()):
        shard = pa.Table.from_pylist([row], FORMAT_1)
        pq.write_table(shard, tracks / f"{generation}-{number:012}.parquet")


def test_a_kill_at_any_step_of_the_migration_loses_nothing(collection, decoded, tmp_path):
    for number in range(5):
        collection.add(f"{number}.flac", number, title=f"Song {number}")
    collection.index()
    catalogue = collection.catalogue
    as_format_1(catalogue)
    before = pq.read_table(catalogue / "tracks").sort_by("source").to_pylist()
    expected = [row | dict.fromkeys(ADDED) for row in before]
    states = {}

    def keep_state():
        if (state := frozenset(collection.stored_files().items())) not in states:
            states[state] = shutil.copytree(catalogue, tmp_path / str(len(states)))

    decoded.clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compaction, "SHARD_ROWS", 2)
        before_each_change(patch, keep_state)
        collection.index()
    assert len(states) > 8
    for state in states.values():
        collection.restore(state)
        assert Catalogue(catalogue).read().sort_by("source").to_pylist() == expected
        assert collection.index().unchanged == 5
        assert all(pq.read_schema(path).equals(SCHEMA) for path in catalogue.glob("tracks/*"))
        assert pq.read_table(catalogue / "tracks").sort_by("source").to_pylist() == expected
    assert not decoded


def test_each_row_has_the_time_of_its_making(collection):
    def times():
        return {os.path.basename(row["source"]): row["analyzed_at"] for row in collection.table()}

    start = datetime.now(UTC)
    collection.add("kept.wav")
    collection.add("moved.wav", 1)
    collection.add("bad.wav").write_text("no sound")
    collection.index()
    first, between = times(), datetime.now(UTC)
    assert all(start < time < between for time in first.values())
    (collection.music / "moved.wav").rename(collection.music / "renamed.wav")
    collection.index()
    assert [name for name, time in times().items() if time > between] == ["renamed.wav"]
