"""Decide what became of each file that has rows and was not listed: moved, gone, or only away.

A file has moved if it is missing and its audio has arrived under a new name. Its rows are then
dropped without `--prune`, because the analysis lives on in the new ones.

A disk that is away looks like deleted files. So missing files are grouped by the highest folder
that has lost all that it held, and a group is held back if that folder may be a mount point.
Files that arrive there meanwhile are no sign that the disk is back, so they stay noted.
"""

import os
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import compress

import pyarrow as pa
import pyarrow.compute as pc

from ...models.catalogue.identity import file_ids, path_of, track_id
from ...models.core.errors import UsageError
from ...models.io.file_systems import storage_for
from ...models.io.storage import is_url
from ..sources import Listing, mounts
from ..sources.listing import ancestors, top_of
from .notes import RunNote
from .plan import Pairing

# Files are many if they reach one of these counts and exceed its share of the library.
_MANY = ((50, 0.0), (10, 0.2), (3, 0.5))


@dataclass(eq=False)
class Absent:
    """A file that was not listed, and its rows."""

    path: str
    audio: str
    """Its fingerprint, or failing that its name and size."""
    track_ids: list[str] = field(default_factory=list)


@dataclass
class Fates:
    moved: list[Absent] = field(default_factory=list)
    gone: list[Absent] = field(default_factory=list)
    held: list[Absent] = field(default_factory=list)
    """Missing, but perhaps only for now."""
    away: list[str] = field(default_factory=list)
    """The folders among those that may be mount points."""


def track_ids(files: Iterable[Absent]) -> set[str]:
    return {identity for file in files for identity in file.track_ids}


def _files_of(rows: pa.Table) -> list[Absent]:
    files: dict[str, Absent] = {}
    named = rows.select(["track_id", "source", "source_bytes", "fingerprint", "size"])
    for batch in named.to_batches(max_chunksize=4096):
        for row in batch.to_pylist():
            path = path_of(row)
            audio = row["fingerprint"] or f"{os.path.basename(path)} {row['size']}"
            files.setdefault(path, Absent(path, audio)).track_ids.append(row["track_id"])
    return [files[path] for path in sorted(files)]


def _under(folder: str, paths: Sequence[str]) -> Iterator[str]:
    """Those of some sorted paths that lie under a folder."""
    prefix = os.path.join(folder, "")
    for at in range(bisect_left(paths, prefix), len(paths)):
        if not paths[at].startswith(prefix):
            return
        yield paths[at]


class Absences:
    def __init__(self, listing: Listing, pairing: Pairing) -> None:
        self._listing, self._pairing = listing, pairing
        self._unlisted = _files_of(pairing.rows.filter(pairing.owners < 0))
        self._gone = {file.path for file in self._unlisted if listing.is_gone(file.path)}
        self._arrivals_note = RunNote(pairing.ledger.folder, "arrivals")
        self._mounts_note = RunNote(pairing.ledger.folder, "mounts")
        self._mounted = mounts.mount_points(mounts.MOUNTED)
        self._unreachable: set[str] = set()
        self._is_missing = cache(self._look_for)
        self._is_dead = cache(self._has_lost_all)
        self._arrivals = set(self._arrivals_note.entries) if self._unlisted else set()
        if self._unlisted:
            self._arrivals.update(file.path for file in compress(pairing.files, ~pairing.known))
        self.rows = sum(len(file.track_ids) for file in self._unlisted)

    def note_arrivals(self) -> None:
        """Before the analysis: a copy that was in the catalogue already is no sign of a move."""
        self._arrivals_note.save(dict.fromkeys(self._arrivals, ""))

    def judge(self, rows: pa.Table, *, confirmed: bool) -> Fates:
        """`rows` has those of the arrivals. If the loss is `confirmed`, nothing is held back."""
        fates = Fates()
        if not self._unlisted:
            return fates
        claimed = self._claimed(self._arrived(rows))
        suspects = [file for file in self._unlisted if file.path in self._gone or file in claimed]
        groups: dict[tuple[str | None, bool], list[Absent]] = defaultdict(list)
        for file in suspects:
            groups[self._lost_folder(file.path), file.path in self._gone].append(file)
        for (folder, in_sight), files in groups.items():
            moved = [file for file in files if file in claimed]
            if folder and not in_sight:
                files = [self._by_path[path] for path in _under(folder, self._unlisted_paths)]
            if folder and not confirmed and self._may_be_away(folder, files, moved, in_sight):
                fates.held += files if in_sight else moved
                fates.away.append(folder)
                continue
            fates.moved += moved
            # Outside the sources, only a file that lay beside a moved one was surely deleted.
            vouched = {os.path.dirname(file.path) for file in moved}
            fates.gone += [
                file
                for file in files
                if file not in claimed
                and (in_sight or confirmed or os.path.dirname(file.path) in vouched)
                and self._is_missing(file.path)
            ]
        fates.gone = list(dict.fromkeys(fates.gone))
        if confirmed:
            decided = {*fates.moved, *fates.gone}
            fates.gone += [f for f in self._unlisted if f not in decided and self._is_disowned(f)]
        elif self._are_many(unexplained := self._unexplained(fates.gone)):
            fates.held += unexplained
            fates.gone = [file for file in fates.gone if self._is_replaced(file)]
        return fates

    def finish(self, rows: pa.Table, fates: Fates) -> None:
        """Keep only the notes that the held files need, and note what is mounted in the sources."""
        audio = {file.audio for file in fates.held}
        self._arrivals_note.save(
            {
                file.path: ""
                for file in (self._arrived(rows) if audio else ())
                if file.audio in audio or not set(ancestors(file.path)).isdisjoint(fates.away)
            }
        )

        def is_in_sources(folder: str) -> bool:
            return not self._listing.seen.keys().isdisjoint(ancestors(folder))

        def is_awaited(folder: str) -> bool:
            under = map(self._by_path.get, _under(folder, self._unlisted_paths))
            return not decided.issuperset(under)

        decided = {*fates.moved, *fates.gone}
        points = [*filter(is_in_sources, self._mounted)]
        points += [p for p in self._mounts_note.entries if is_awaited(p) or not is_in_sources(p)]
        self._mounts_note.save(dict.fromkeys(points, ""))

    def _arrived(self, rows: pa.Table) -> list[Absent]:
        ids = [track_id(path) for path in self._arrivals if path not in self._by_path]
        return _files_of(rows.filter(pc.is_in(file_ids(rows), pa.array(ids, pa.string()))))

    def _claimed(self, arrived: list[Absent]) -> set[Absent]:
        """A missing file for each arrival with its audio: of the same name, if there is one."""
        unclaimed = Counter(file.audio for file in arrived)
        names = {(file.audio, os.path.basename(file.path)) for file in arrived}

        def rank(file: Absent) -> tuple[bool, bool]:
            renamed = (file.audio, os.path.basename(file.path)) not in names
            return renamed, self._lost_folder(file.path) is not None

        missing = (f for f in self._unlisted if f.audio in unclaimed and self._is_missing(f.path))
        claimed = set()
        for file in sorted(missing, key=rank):
            if unclaimed[file.audio]:
                unclaimed[file.audio] -= 1
                claimed.add(file)
        return claimed

    def _look_for(self, path: str) -> bool:
        """Whether a file is surely not there."""
        if path in self._gone or top_of(path) in self._unreachable:
            return path in self._gone
        try:
            return storage_for(path, self._listing.options).stat(path) is None
        except (OSError, UsageError):
            if is_url(path):
                self._unreachable.add(top_of(path))
            return False

    def _lost_folder(self, path: str) -> str | None:
        """The unmounted mount point above a missing file, or the highest folder that lost all."""
        for folder in ancestors(path):
            if folder in self._mounts_note.entries and folder not in self._mounted:
                return folder
        lost, in_sight = None, path in self._gone
        for folder in ancestors(path):
            if not self._is_dead(folder) or (not in_sight and any(_under(folder, self._listed))):
                break
            lost = folder
            if folder in self._listing.seen or (not in_sight and os.path.isdir(folder)):
                break
        return lost

    def _has_lost_all(self, folder: str) -> bool:
        if any(path not in self._arrivals for path in _under(folder, self._listed)):
            return False
        return all(map(self._is_missing, _under(folder, self._unlisted_paths)))

    def _may_be_away(
        self, folder: str, files: list[Absent], moved: list[Absent], in_sight: bool
    ) -> bool:
        if not in_sight:
            return 2 * len(moved) < len(files)
        if 2 * len(moved) > len(files):
            return False
        if folder in self._mounts_note.entries and folder not in self._mounted:
            return True
        unexplained = self._unexplained(files)
        return self._are_many(unexplained) or (len(unexplained) > 1 and os.path.isdir(folder))

    def _are_many(self, files: Sequence[Absent]) -> bool:
        library = int(self._pairing.known.sum()) + len(self._gone)
        return any(count <= len(files) > share * library for count, share in _MANY)

    def _unexplained(self, files: Iterable[Absent]) -> list[Absent]:
        return [file for file in files if not self._is_replaced(file)]

    def _is_replaced(self, file: Absent) -> bool:
        """Whether a file has arrived in its place with another extension, as after a new rip."""
        return os.path.splitext(file.path)[0] in self._arrived_stems

    def _is_disowned(self, file: Absent) -> bool:
        """Whether it is excluded, or is missing from a source that is missing or empty itself."""
        in_unseen = not self._listing.unseen.isdisjoint([file.path, *ancestors(file.path)])
        return self._listing.is_excluded(file.path) or (in_unseen and self._is_missing(file.path))

    @cached_property
    def _arrived_stems(self) -> set[str]:
        return {os.path.splitext(path)[0] for path in self._arrivals if path not in self._by_path}

    @cached_property
    def _listed(self) -> list[str]:
        return [file.path for file in self._listing.files]

    @cached_property
    def _by_path(self) -> dict[str, Absent]:
        return {file.path: file for file in self._unlisted}

    @cached_property
    def _unlisted_paths(self) -> list[str]:
        return list(self._by_path)
