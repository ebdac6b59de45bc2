"""Compare the files with the catalogue, to find what a run has to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.catalogue.identity import file_ids, stored_time, track_id
from ...models.catalogue.ledger import Ledger
from ...models.core.arrays import Bools, Ints
from ...models.io.storage import FileInfo
from ...transforms.task import ANALYSIS_FAILED

COLUMNS = (
    *("source", "source_bytes", "start_s", "status", "error", "analyzer", "analyzed_at"),
    *("size", "mtime_ns", "fingerprint"),
)
"""What a run needs to know of each row, beside `track_id` and `transient`."""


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


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]
    failed_before: set[str]
    """The unchanged files that are left with their `failed` rows."""
    out_of_date: int
    """The unchanged files that are left with another analyzer's rows."""


def mask(values: pa.ChunkedArray) -> Bools:
    return np.asarray(values.fill_null(False), dtype=bool)


class Pairing:
    """The listed files, the rows that count, and whose each row is. An album has several."""

    def __init__(self, files: Sequence[FileInfo], ledger: Ledger) -> None:
        self.files, self.ledger, self.rows = files, ledger, ledger.counting
        self.ids = pa.array((track_id(file.path) for file in files), pa.string(), size=len(files))
        self._places = pc.index_in(file_ids(self.rows), self.ids)
        self.owners: Ints = self._places.fill_null(-1).to_numpy()
        """For each row, the position of its file, or -1."""

    def count(self, chosen: Bools | bool = True) -> Ints:
        """For each file, how many of its rows are chosen."""
        return np.bincount(self.owners[(self.owners >= 0) & chosen], minlength=len(self.files))

    def any(self, chosen: pa.ChunkedArray) -> Bools:
        """For each file, whether one of its rows is chosen."""
        return self.count(mask(chosen)) > 0

    @cached_property
    def known(self) -> Bools:
        return self.count() > 0

    @cached_property
    def same_state(self) -> Bools:
        """For each file, whether it has rows, all with its size and modification time."""
        sizes = pa.array((file.size for file in self.files), pa.int64(), size=len(self.files))
        times = pa.array([stored_time(file.modified_ns) for file in self.files], pa.int64())
        same = pc.and_(
            pc.equal(self.rows["size"], sizes.take(self._places)),
            pc.equal(self.rows["mtime_ns"], times.take(self._places)),
        )
        differs: Bools = self.count(~mask(same)) > 0
        return self.known & ~differs


def make_plan(
    pairing: Pairing,
    analyzer: str,
    edited: Bools,
    *,
    refresh: bool = False,
    force: bool = False,
    retry_failed: bool = False,
) -> Plan:
    """`edited` marks the files that have changed although their sizes and times have not."""
    files, rows = pairing.files, pairing.rows
    unchanged = pairing.same_state & ~edited
    failed = pairing.any(pc.equal(rows["status"], "failed"))
    transient = pairing.any(rows["transient"])
    is_outdated = pc.not_equal(rows["analyzer"], analyzer).fill_null(True)
    outdated = pairing.any(is_outdated)
    # The fault may have been that analyzer's, and not the file's.
    mended = pairing.any(pc.and_(is_outdated, pc.starts_with(rows["error"], ANALYSIS_FAILED)))
    conditions = {
        Reason.NEW: ~pairing.known,
        Reason.CHANGED: ~unchanged & ~transient,
        Reason.RETRY: transient | mended | (failed & retry_failed),
        Reason.REFRESH: outdated & refresh,
        Reason.FORCE: np.full(len(files), force),
    }
    reasons = list(conditions)
    choice = np.select(list(conditions.values()), list(range(len(reasons))), -1)
    has_good_row = unchanged & pairing.any(pc.equal(rows["status"], "ok"))
    left = choice < 0
    chosen = np.flatnonzero(~left).tolist()
    return Plan(
        [Job(files[i], reasons[choice[i]], bool(has_good_row[i])) for i in chosen],
        failed_before={files[i].path for i in np.flatnonzero(left & failed).tolist()},
        out_of_date=int(np.sum(left & outdated & ~failed)),
    )
