import os

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.catalogue.compaction import compact
from drumbeam.models.catalogue.identity import name_columns, path_of, track_id
from drumbeam.models.catalogue.ledger import Ledger
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.rows import table_of
from drumbeam.models.catalogue.schema import FORMAT_KEY, FORMAT_VERSION, SCHEMA
from drumbeam.models.catalogue.shards import DamagedShardError, ShardFolder
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import DrumbeamError, UsageError
from drumbeam.models.core.hits import Hit, Hits


def counts_by_each_tool(catalogue):
    tracks = catalogue / "tracks"
    return [
        len(pq.read_table(tracks)),
        len(pd.read_parquet(tracks)),
        len(pl.read_parquet(tracks)),
        len(pl.read_parquet(tracks / "*.parquet")),
        len(duckdb.sql(f"select * from '{tracks}/*.parquet'").fetchall()),
    ]


def compact_all(catalogue):
    folder = ShardFolder(str(catalogue))
    compact(Ledger(folder, folder.shards()), lambda: None)


def test_every_tool_reads_a_catalogue_when_empty_while_written_and_when_done(tmp_path):
    write_rows(tmp_path, [])
    assert counts_by_each_tool(tmp_path) == [0] * 5
    assert Catalogue(tmp_path).read().schema.equals(SCHEMA)

    def slowly():
        hits = Hits.of([Hit(0.5, "kick")])
        yield table_of({"source": f"/{n}.wav", "hits": hits} for n in range(200))
        assert counts_by_each_tool(tmp_path) == [0] * 5
        yield table_of([{"source": "/last.wav", "status": "failed"}])

    ShardFolder(str(tmp_path)).write(slowly(), 1)
    assert counts_by_each_tool(tmp_path) == [201] * 5
    assert pq.read_table(tmp_path / "tracks").schema.metadata[FORMAT_KEY] == b"2"


def test_what_is_not_a_number_is_null_at_any_depth(tmp_path):
    row = {
        "source": "/a.wav",
        "bpm": np.float32("nan"),
        "drum_level_db": -np.inf,
        "drum_share": {"kick": float("nan"), "snare": np.float64(0.5)},
        "rhythm_vector": np.array([1, np.nan], np.float32),
        "hits": Hits.from_arrays([1.0], 0, 90, np.nan),
    }
    write_rows(tmp_path, [row])
    stored = Catalogue(tmp_path).row(track_id("/a.wav"))
    assert stored["bpm"] is stored["drum_level_db"] is stored["drum_share"]["kick"] is None
    assert stored["drum_share"]["snare"] == 0.5
    assert stored["rhythm_vector"] == [1.0, None]
    assert stored["hits"] == [{"time": 1.0, "drum": "kick", "velocity": 90, "confidence": None}]


@given(st.binary(min_size=1) | st.text("é日\\x9%🥁\n", min_size=1).map(str.encode))
def test_any_name_comes_back_as_it_was(name):
    path = os.fsdecode(b"/music/" + name)
    [row] = table_of([{"source": path, "error": path}]).to_pylist()
    assert path_of(row) == path
    assert row["track_id"] == track_id(path)
    assert table_of([row]).to_pylist() == [row]


def test_ids_are_fixed_and_tell_a_byte_from_its_escape():
    assert track_id("/music/a.mp3") == "355d896ab5c9f0bb353eeb175987afd6"
    raw, spelt = name_columns(os.fsdecode(b"/caf\xe9")), name_columns(r"/caf\xe9")
    assert raw["source"] == spelt["source"] and raw["track_id"] != spelt["track_id"]


def test_one_row_is_found_in_any_shard_and_group(tmp_path):
    write_rows(tmp_path, ({"source": f"/{n}", "size": n} for n in range(2300)))
    catalogue = Catalogue(tmp_path)
    for n in (0, 127, 128, 2047, 2048, 2299):
        assert catalogue.row(track_id(f"/{n}"), ["size"]) == {"size": n}
    assert catalogue.row("0" * 32) is catalogue.row("\udce9") is None
    assert [len(batch) for batch in catalogue.batches(["size"])] == [2048, 252]
    assert pq.ParquetFile(catalogue.shards[1].path).metadata.row_group(0).num_rows == 128


def test_the_latest_row_counts_unless_it_is_a_passing_failure(tmp_path):
    write_rows(tmp_path, [{"source": "/a", "bpm": 1}, {"source": "/b", "bpm": 1}])
    passing = {"status": "failed", "transient": True}
    write_rows(tmp_path, [{"source": "/a", "bpm": 2}, {"source": "/b", **passing}])
    write_rows(tmp_path, [{"source": "/c", **passing}])
    rows = Catalogue(tmp_path).read(["source", "bpm"]).to_pylist()
    assert {row["source"]: row["bpm"] for row in rows} == {"/a": 2, "/b": 1, "/c": None}
    assert len(rows) == len(Catalogue(tmp_path)) == 3


def test_a_later_row_counts_although_the_clock_went_back(tmp_path, monkeypatch):
    write_rows(tmp_path, [{"source": "/a", "bpm": 1}])
    monkeypatch.setattr("time.time_ns", lambda: 10**9)
    write_rows(tmp_path, [{"source": "/a", "bpm": 2}])
    assert Catalogue(tmp_path).read(["bpm"]).to_pylist() == [{"bpm": 2}]


def test_readers_go_on_when_a_merge_takes_their_shards(tmp_path):
    for n in range(12):
        write_rows(tmp_path, [{"source": f"/{n}", "size": n}])
    whole, single, stream = (Catalogue(tmp_path) for _ in range(3))
    batches, version = stream.batches(["size"]), whole.version
    seen = [next(batches), next(batches)]
    assert len(single) == 12
    compact_all(tmp_path)
    assert sorted(pa.concat_tables([*seen, *batches])["size"].to_pylist()) == list(range(12))
    assert single.row(track_id("/7"), ["size"]) == {"size": 7}
    assert len(whole.read(["size"])) == 12
    assert whole.version != version and not whole.refresh()


def test_an_older_shard_opens_with_nulls_and_is_brought_up_to_date(tmp_path):
    write_rows(tmp_path, [])
    older = table_of([{"source": "/a", "bpm": 90}]).drop_columns(["fills", "transient"])
    pq.write_table(older, tmp_path / "tracks" / "0000000000000001-old.parquet")
    assert Catalogue(tmp_path).read(["bpm", "fills"]).to_pylist() == [{"bpm": 90, "fills": None}]
    compact_all(tmp_path)
    assert counts_by_each_tool(tmp_path) == [1] * 5


def test_what_cannot_be_read_is_named(tmp_path):
    with pytest.raises(UsageError, match="no catalogue here"):
        Catalogue(tmp_path)
    write_rows(tmp_path, [{"source": "/a"}])
    with pytest.raises(UsageError, match="no column 'tempo'"):
        Catalogue(tmp_path).read(["tempo"])
    odd = tmp_path / "tracks" / "odd.parquet"
    table = table_of([{"source": "/b"}])
    pq.write_table(table.replace_schema_metadata({FORMAT_KEY: str(FORMAT_VERSION + 1)}), odd)
    with pytest.raises(DrumbeamError, match=r"odd\.parquet.*newer.*upgrade drumbeam"):
        Catalogue(tmp_path).read()
    pq.write_table(table.replace_schema_metadata(), odd)
    with pytest.raises(DrumbeamError, match="did not write this file"):
        Catalogue(tmp_path).read()
    odd.write_bytes(odd.read_bytes()[:-20])
    with pytest.raises(DamagedShardError, match=r"odd\.parquet"):
        Catalogue(tmp_path).read()
