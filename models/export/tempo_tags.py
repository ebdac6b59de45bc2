"""Write a catalogue's tempos into the tags of its files.

A file is never changed in place. A tagged copy is written beside it, read back, and renamed over
it only if it has the same audio packets and the same other tags.
"""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Any

from ..audio.decode.isolated import call_isolated, read_tags_isolated
from ..audio.retag.editor import UnwritableFormatError
from ..audio.retag.file import copy_with_tempo
from ..audio.tags import Tags
from ..catalogue.fingerprint import Identity, identify
from ..catalogue.identity import path_of, stored_time
from ..catalogue.reader import Catalogue
from ..core.errors import BadFileError
from ..io.storage import is_url
from ..search.filters import Filters
from .listing import listed_tracks

_TAG_COLUMNS = tuple(name for name in asdict(Tags()) if name != "tagged_bpm")
_COLUMNS = (
    *("source", "source_bytes", "start_s", "bpm", "bpm_confidence"),
    *("size", "mtime_ns", "fingerprint", "analyzed_at", *_TAG_COLUMNS),
)
_COPY_NAME = re.compile(r"\.drumbeam-[0-9a-f]{16}\.part")


class TagStatus(StrEnum):
    """What became of a track. The first of the reasons to leave it counts."""

    WRITTEN = "written"
    CUE_TRACK = "cue_track"
    NO_TEMPO = "no_tempo"
    LOW_CONFIDENCE = "low_confidence"
    ALREADY_TAGGED = "already_tagged"
    CHANGED = "changed"
    UNSUPPORTED = "unsupported"
    FAILED = "failed"


@dataclass(frozen=True)
class TagResult:
    source: str
    status: TagStatus
    bpm: int | None
    cause: str | None = None


def write_tempo_tags(
    catalogue: Catalogue,
    filters: Filters,
    *,
    min_confidence: float,
    overwrite: bool = False,
    dry_run: bool = False,
) -> Iterator[TagResult]:
    """Tag the tracks that pass the filters, one for each result taken. No file stops the rest."""
    clear_once = cache(_remove_abandoned_copies)
    for batch in listed_tracks(catalogue, filters, _COLUMNS).to_batches(4096):
        for row in batch.to_pylist():
            bpm, cause = round(row["bpm"]) if row["bpm"] else None, None
            try:
                if row["start_s"] is not None:
                    status = TagStatus.CUE_TRACK
                elif not bpm:
                    status = TagStatus.NO_TEMPO
                # The column has 32 bits, in which 0.7 is less than 0.7.
                elif round(row["bpm_confidence"] or 0, 6) < min_confidence:
                    status = TagStatus.LOW_CONFIDENCE
                elif is_url(row["source"]):
                    status, cause = TagStatus.UNSUPPORTED, "it lies in an object store"
                else:
                    path = Path(os.path.realpath(path_of(row)))
                    if not dry_run:
                        clear_once(path.parent)
                    status = _tag(path, row, bpm, overwrite=overwrite, dry_run=dry_run)
            except UnwritableFormatError as error:
                status, cause = TagStatus.UNSUPPORTED, error.cause
            except BadFileError as error:
                status, cause = TagStatus.FAILED, error.cause
            except OSError as error:
                status, cause = TagStatus.FAILED, error.strerror or str(error)
            if status == TagStatus.CHANGED:
                cause = "it has changed since it was indexed; run `drumbeam index` first"
            yield TagResult(row["source"], status, bpm, cause)


def _remove_abandoned_copies(folder: Path) -> None:
    """Delete what a killed run left. A run that loses its copy in this way fails that one file."""
    with suppress(OSError):
        for name in filter(_COPY_NAME.fullmatch, os.listdir(folder)):
            (folder / name).unlink()


def _is_as_indexed(row: Mapping[str, Any], status: os.stat_result, tags: Tags) -> bool:
    # A tagger may keep the size and the time. Rows with no `analyzed_at` had another tag reader.
    retagged = row["analyzed_at"] and any(row[key] != getattr(tags, key) for key in _TAG_COLUMNS)
    same_stat = (status.st_size, stored_time(status.st_mtime_ns)) == (row["size"], row["mtime_ns"])
    return same_stat and not retagged


def _identity(path: Path) -> Identity:
    return call_isolated(identify, path, str(path), name=str(path))


def _tag(
    path: Path, row: Mapping[str, Any], bpm: int, *, overwrite: bool, dry_run: bool
) -> TagStatus:
    before, name = path.stat(), str(path)
    tags = read_tags_isolated(path)
    if tags.tagged_bpm == bpm or (tags.tagged_bpm and not overwrite):
        return TagStatus.ALREADY_TAGGED
    if not _is_as_indexed(row, before, tags):
        return TagStatus.CHANGED
    call_isolated(copy_with_tempo, name, bpm, None, name=name)
    if not row["fingerprint"]:
        raise BadFileError(name, "it is damaged, so a copy of it can't be checked")
    # A rename would replace a read-only file, and root has access to any.
    if not (before.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only", name)
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "its folder is read-only", name)
    if dry_run:
        return TagStatus.WRITTEN

    copy = path.with_name(f".drumbeam-{secrets.token_hex(8)}.part")
    try:
        copy.touch(0o600, exist_ok=False)
        call_isolated(copy_with_tempo, name, bpm, copy, name=name)
        if _identity(copy) != (row["fingerprint"], replace(tags, tagged_bpm=bpm)):
            if _identity(path) != (row["fingerprint"], tags):
                return TagStatus.CHANGED
            raise BadFileError(name, "a tagged copy did not read back the same, so it was dropped")
        with copy.open("r+b") as file:
            os.fsync(file.fileno())
        _copy_attributes(path, before, copy)
        now = path.stat()
        if any(
            getattr(now, k) != getattr(before, k) for k in ("st_size", "st_ctime_ns", "st_mtime_ns")
        ):
            return TagStatus.CHANGED
        copy.replace(path)
    finally:
        copy.unlink(missing_ok=True)
    return TagStatus.WRITTEN


def _copy_attributes(path: Path, status: os.stat_result, copy: Path) -> None:
    """Give the copy the file's mode, extended attributes and owner, as far as the disk allows."""
    with suppress(OSError):
        shutil.copystat(path, copy)
    # Players and backups notice a change by the time.
    with suppress(OSError):
        os.utime(copy)
    for owner in (-1, status.st_uid):  # Only root may give a file away, but others keep its group.
        with suppress(OSError, AttributeError):
            os.chown(copy, owner, status.st_gid)
