"""Catalogues as earlier releases wrote them. They are never made again: add one for each format."""

import os
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from drumbeam.models.catalogue.compaction import compact
from drumbeam.models.catalogue.identity import path_of, track_id
from drumbeam.models.catalogue.ledger import Ledger
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.schema import FORMAT_VERSION, SCHEMA
from drumbeam.models.catalogue.shards import ShardFolder
from drumbeam.models.catalogue.status import status_of
from drumbeam.models.catalogue.writer import write_rows

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_it_opens_whole_and_survives_a_rewrite(version, tmp_path):
    location = shutil.copytree(HERE / f"format-{version}", tmp_path / "catalogue")
    stored = pq.read_table(location / "tracks")
    catalogue = Catalogue(location)
    assert catalogue.read(stored.column_names).equals(stored)
    row = catalogue.row(track_id(os.fsdecode(b"/music/caf\xe9.mp3")))
    assert os.fsencode(path_of(row)) == b"/music/caf\xe9.mp3"
    assert (len(row["hits"]), round(row["bpm"]), len(row["sound_vector"])) == (51, 120, 64)
    added = [name for name in SCHEMA.names if name not in stored.column_names]
    assert all(column.null_count == len(stored) for column in catalogue.read(added))
    assert len(catalogue.read(["source", *added])) == len(stored)
    status = status_of(catalogue)
    assert (status.ok, status.failed) == (2, 1)

    write_rows(location, [row])
    folder = ShardFolder(str(location))
    compact(Ledger(folder, folder.shards()), lambda: None)
    rewritten = pq.read_table(location / "tracks", columns=stored.column_names)
    assert rewritten.sort_by("source").equals(stored.sort_by("source"))


def test_a_cue_track_keeps_its_id():
    row = Catalogue(HERE / "format-2").row(track_id("/music/album.flac", 12.0))
    assert (row["title"], row["start_s"], row["year"]) == ("Funk", 12, 1973)
    assert len(row["articulations"]) == len(row["hits"]) and row["analyzed_at"].tzname() == "UTC"


def test_the_columns_change_only_with_the_format_version():
    assert pq.read_table(HERE / f"format-{FORMAT_VERSION}" / "tracks").schema.equals(SCHEMA)
