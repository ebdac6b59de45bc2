"""Compare the sources with an output folder: which need stems, and in which folders."""

import json
import os
import posixpath
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from ...models.io.file_systems import storage_for
from ...models.io.lock import locked
from ...models.io.storage import Storage, absolute, is_url, join
from ...models.separation.folder_names import OWN_FOLDER, folder_key, folder_names
from ...models.separation.request import NOTHING, Record, StemRequest
from ...models.separation.stem_folder import KIT_FOLDER, PART_NAMES, STEM_NAMES, StemTarget
from ..sources import Listing
from ..sources.listing import relative

_FAILED = f"{OWN_FOLDER}/failed"
_BITS = {name: 1 << bit for bit, name in enumerate((*STEM_NAMES, *PART_NAMES))}
_STEM_BITS = sum(_BITS[name] for name in STEM_NAMES)
_PART_BITS = sum(_BITS[name] for name in PART_NAMES)


@dataclass
class StemPlan:
    targets: dict[str, StemTarget] = field(default_factory=dict)
    """The sources that need work, by path."""
    finished: dict[str, str] = field(default_factory=dict)
    """The folder of each source whose stems are up to date."""
    failed_before: list[str] = field(default_factory=list)


def locked_stems(
    out: str, options: Mapping[str, Any] | None = None
) -> AbstractContextManager[Callable[[], None]]:
    """Hold this from planning to the last stem, or two runs could give out one folder."""
    out = absolute(out)
    return locked(out, storage_for(out, options), name=f"{OWN_FOLDER}/locks")


def failure_note(out: str, record: Record) -> str:
    """The file that says why a source can't be separated as this record asks."""
    return join(out, _FAILED, Record(record.source, record.stems).name)


class _Contents:
    """What one listing of the output folder shows. Folders are relative to it."""

    def __init__(self, out: str, storage: Storage) -> None:
        self.records: dict[str, dict[str, Record]] = defaultdict(dict)
        """For each source, the record of each of its folders. An album has one for each track."""
        self.failures: set[Record] = set()
        self.stem_files: dict[str, int] = defaultdict(int)
        self.taken: set[str] = set()
        for info in storage.files(out, recursive=True):
            path = relative(info.path, out)
            folder, _, name = path.rpartition("/")
            if name in _BITS:
                self.stem_files[folder] |= _BITS[name]
                self.taken.add(folder_key(folder))
            elif not (record := Record.named(name)):
                self.taken.add(folder_key(path))
            elif folder == _FAILED:
                self.failures.add(record)
            else:
                self.taken.add(folder_key(folder))
                # Beside a claim, a full record may be an older run's.
                if folder not in self.records[record.source] or record.stems == NOTHING:
                    self.records[record.source][folder] = record
        folders = [each for records in self.records.values() for each in records.items()]
        self.owned = {join(out, folder) for folder, _ in folders}
        self.of_tracks = {folder_key(folder) for folder, each in folders if each.track != NOTHING}
        self.taken.update(map(posixpath.dirname, self.of_tracks))

    def made_of(self, source: str) -> tuple[str, Record]:
        """A source's folder, and what it has for all its tracks."""
        records = self.records[source]
        folder, first = next(iter(records.items()))
        if first.track != NOTHING:
            folder = posixpath.dirname(folder)
        if any(
            int(each.track.partition("of")[2] or 1) != len(records) for each in records.values()
        ):
            return folder, Record(source)
        made = [self._made(*each)._replace(track=NOTHING) for each in records.items()]
        digests = zip(*made, strict=True)
        return folder, Record(*(each[0] if len(set(each)) == 1 else NOTHING for each in digests))

    def _made(self, folder: str, record: Record) -> Record:
        """A record, less what has since been deleted."""
        present = self.stem_files.get(folder, 0)
        if present & _PART_BITS != _PART_BITS:
            record = record._replace(parts=NOTHING)
        return record if present & _STEM_BITS == _STEM_BITS else Record(record.source)

    def is_output(self, path: str) -> bool:
        folder, name = os.path.split(path)
        return name in _BITS and not self.owned.isdisjoint(
            [folder, folder.removesuffix(f"/{KIT_FOLDER}")]
        )


def plan_stems(
    listing: Listing,
    out: str,
    request: StemRequest,
    *,
    options: Mapping[str, Any] | None = None,
    force: bool = False,
    retry_failed: bool = False,
) -> StemPlan:
    """A source keeps the folder that it has, and a new one gets none that holds anyone's stems."""
    out = absolute(out)
    contents, plan = _Contents(out, storage_for(out, options)), StemPlan()
    for file, relative_path in zip(listing.files, listing.relative_paths(), strict=True):
        if contents.is_output(file.path):
            continue
        tracks = listing.division_of(file.path).tracks if request.hits is None else ()
        wanted, folder = request.record_for(file, tracks), ""
        if wanted.source in contents.records:
            folder, record = contents.made_of(wanted.source)
            if record.holds(wanted) and not force:
                plan.finished[file.path] = join(out, folder)
                continue
            wanted = wanted.keeping(record)
        if Record(wanted.source, wanted.stems) in contents.failures and not (force or retry_failed):
            plan.failed_before.append(file.path)
            continue
        if not folder:
            *plain, unique = folder_names(file.path, relative_path, text_only=is_url(out))
            folder = next(
                (name for name in plain if folder_key(name) not in contents.taken), unique
            )
            contents.taken.add(folder_key(folder))
        earlier = tuple(join(out, each) for each in contents.records.get(wanted.source, ()))
        plan.targets[file.path] = StemTarget(file.path, join(out, folder), wanted, earlier)
    parents = set(map(posixpath.dirname, contents.taken - contents.of_tracks))
    for path, target in plan.targets.items():
        if folder_key(relative(target.folder, out)) in parents:
            plan.targets[path] = target._replace(crowded=True)
    return plan


def note_failure(out: str, target: StemTarget, cause: str, storage: Storage) -> None:
    """Keep later runs from trying the file again until it changes."""
    note = json.dumps({"source": target.source, "error": cause})
    storage.write(failure_note(out, target.record), note.encode())
