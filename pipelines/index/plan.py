"""Compare the files with the catalogue, to find what a run has to do."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.catalogue.identity import path_of, stored_time, track_id
from ...models.core.arrays import Bools
from ...models.io.storage import FileInfo
from ..sources import Listing

COLUMNS = ("source", "source_bytes", "status", "analyzer", "size", "mtime_ns", "fingerprint")
"""What a plan needs to know of each row, beside `track_id` and `transient`."""


class Reason(StrEnum):
    """Why a file needs a new row. Where several hold, the first counts."""

    NEW = "new"
    CHANGED = "changed"
    RETRY = "retry"
    REFRESH = "refresh"
    FORCE = "force"


class Job(NamedTuple):
    file: FileInfo
    reason: Reason
    has_good_row: bool
    """Whether the file, as it is now, has an `ok` row, which no failure may replace."""


class Absent(NamedTuple):
    """A row whose file is gone."""

    track_id: str
    path: str
    fingerprint: str | None


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]
    gone: list[Absent]
    out_of_sight: int
    """The rows of files that were not listed and may still exist."""
    failed_before: set[str]
    """The unchanged files that are left with their `failed` rows."""
    out_of_date: int
    """The unchanged files that are left with another analyzer's rows."""


def _mask(values: pa.ChunkedArray) -> Bools:
    return np.asarray(values.fill_null(False), dtype=bool)


def make_plan(
    listing: Listing,
    rows: pa.Table,
    analyzer: str,
    *,
    refresh: bool = False,
    force: bool = False,
    retry_failed: bool = False,
) -> Plan:
    """`rows` has one row for each source, with `COLUMNS`."""
    files = listing.files
    ids = pa.array((track_id(file.path) for file in files), pa.string(), size=len(files))
    positions = pc.index_in(ids, rows["track_id"])
    known = rows.select(["status", "analyzer", "size", "mtime_ns", "transient"]).take(positions)
    sizes = np.fromiter((file.size for file in files), np.int64, len(files))
    times = np.fromiter((stored_time(file.modified_ns) for file in files), np.int64, len(files))

    unchanged = _mask(pc.and_(pc.equal(known["size"], sizes), pc.equal(known["mtime_ns"], times)))
    failed = _mask(pc.equal(known["status"], "failed"))
    transient = _mask(known["transient"])
    outdated = ~_mask(pc.equal(known["analyzer"], analyzer))
    conditions = {
        Reason.NEW: _mask(positions.is_null()),
        Reason.CHANGED: ~unchanged & ~transient,
        Reason.RETRY: transient | (failed & retry_failed),
        Reason.REFRESH: outdated & refresh,
        Reason.FORCE: np.full(len(files), force),
    }
    reasons = list(conditions)
    choice = np.select(list(conditions.values()), list(range(len(reasons))), -1)
    has_good_row = unchanged & ~failed
    left = choice < 0

    unlisted = rows.filter(pc.invert(pc.is_in(rows["track_id"], ids)))
    named = unlisted.select(["track_id", "source", "source_bytes", "fingerprint"])
    gone = [
        Absent(row["track_id"], path, row["fingerprint"])
        for batch in named.to_batches(max_chunksize=4096)
        for row in batch.to_pylist()
        if listing.is_gone(path := path_of(row))
    ]
    return Plan(
        [Job(files[i], reasons[choice[i]], bool(has_good_row[i])) for i in np.flatnonzero(~left)],
        gone,
        out_of_sight=len(unlisted) - len(gone),
        failed_before={files[i].path for i in np.flatnonzero(left & failed)},
        out_of_date=int(np.sum(left & outdated & ~failed)),
    )
