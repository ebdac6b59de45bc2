"""Tell a file that has moved from one that is gone.

A file has moved if it is gone and its audio has turned up under a new name. Its row is then
dropped without `--prune`, because the analysis lives on in the new row. A copy that was already
in the catalogue doesn't count, so the new names are noted first, for a run that dies half-way.
"""

from collections import Counter
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from ...models.catalogue.identity import track_id
from ...models.catalogue.shards import ShardFolder
from ...models.io.storage import join
from .plan import Absent, Plan, Reason


class Arrivals:
    """The files that are new since the last finished run, if any could be a gone file."""

    def __init__(self, folder: ShardFolder) -> None:
        self._storage = folder.storage
        self._path = join(folder.staging, "arrivals")
        self._ids: set[str] = set()
        with suppress(FileNotFoundError):
            self._ids.update(self._storage.read(self._path).decode(errors="replace").split())

    def note(self, plan: Plan) -> None:
        new = [job.file.path for job in plan.jobs if job.reason is Reason.NEW]
        if plan.gone and new:
            self._ids.update(map(track_id, new))
            self._storage.write(self._path, "\n".join(self._ids).encode())

    def moved(self, gone: list[Absent], rows: pa.Table) -> set[str]:
        """The ids of the gone files that have moved: one for each arrival with the same audio."""
        arrived = self._ids - {absent.track_id for absent in gone}
        is_new = pc.is_in(rows["track_id"], pa.array(arrived, pa.string()))
        unclaimed = Counter(rows["fingerprint"].filter(is_new).drop_null().to_pylist())
        moved = set()
        for absent in gone:
            if unclaimed[absent.fingerprint]:
                unclaimed[absent.fingerprint] -= 1
                moved.add(absent.track_id)
        return moved

    def forget(self) -> None:
        if self._ids:
            self._storage.delete(self._path)
