import tempfile

import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.catalogue import compaction
from drumbeam.models.catalogue.identity import track_id
from drumbeam.models.catalogue.ledger import Ledger
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.shards import ShardFolder
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.io.lock import LockedError


def ledger_of(location):
    folder = ShardFolder(str(location))
    return Ledger(folder, folder.shards())


def compact(location, drop=()):
    compaction.compact(
        ledger_of(location), lambda: None, drop=[track_id(source) for source in drop]
    )


def stored(location):
    table = pq.read_table(f"{location}/tracks", columns=["source", "size"])
    return sorted(zip(*table.to_pydict().values(), strict=True))


SOURCES = st.sampled_from([f"/{letter}" for letter in "abcdef"])
NIGHTS = st.tuples(
    st.dictionaries(SOURCES, st.booleans()), st.none() | st.sets(SOURCES, max_size=2)
)


@given(st.lists(NIGHTS, max_size=5))
def test_any_history_leaves_the_rows_that_a_dictionary_would_hold(nights):
    expected = {}
    with tempfile.TemporaryDirectory() as location:
        write_rows(location, [])
        for night, (written, dropped) in enumerate(nights):
            rows = [{"source": key, "size": night, "transient": written[key]} for key in written]
            write_rows(location, rows)
            for source, transient in written.items():
                if not transient or expected.get(source, (0, True))[1]:
                    expected[source] = night, transient
            if dropped is not None:
                compact(location, dropped)
                expected = {key: value for key, value in expected.items() if key not in dropped}
        compact(location)
        assert stored(location) == sorted((key, night) for key, (night, _) in expected.items())


def test_many_nights_leave_few_shards_and_full_ones_are_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(compaction, "SHARD_ROWS", 20)
    full = set()
    for night in range(40):
        write_rows(tmp_path, [{"source": f"/{night}/{n}"} for n in range(2)])
        compact(tmp_path)
        rows = {path: pq.read_metadata(path).num_rows for path in tmp_path.glob("tracks/*")}
        assert sum(0 < count < 10 for count in rows.values()) <= compaction.MOST_SMALL_SHARDS
        assert max(rows.values()) <= 20 and full <= rows.keys()
        full = {path for path, count in rows.items() if count >= 10}
    assert len(stored(tmp_path)) == 80 and len(full) >= 4


def test_a_row_written_during_a_merge_stays_the_latest(tmp_path):
    for n in range(10):
        write_rows(tmp_path, [{"source": f"/{n}", "size": 1}])
    before = ledger_of(tmp_path)
    write_rows(tmp_path, [{"source": "/0", "size": 2}])
    compaction.compact(before, lambda: None)
    assert Catalogue(tmp_path).row(track_id("/0"), ["size"]) == {"size": 2}


def test_a_run_that_has_lost_its_lock_deletes_nothing(tmp_path):
    def lost():
        raise LockedError("lost")

    write_rows(tmp_path, [{"source": "/a", "size": 1}])
    with pytest.raises(LockedError):
        compaction.compact(ledger_of(tmp_path), lost, drop=[track_id("/a")])
    assert stored(tmp_path) == [("/a", 1)]
