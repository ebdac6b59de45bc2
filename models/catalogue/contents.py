"""What a file holds, short of decoding it: its tags, its fingerprint, and a cue sheet's tracks."""

import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..audio.cue import CueTrack, embedded_tracks, sheet_tracks
from ..audio.decode.isolated import call_isolated, read_tags_isolated
from ..audio.tags import Tags
from ..core.errors import BadFileError
from ..io.storage import FileInfo, Storage, is_url
from .fingerprint import identify

IGNORED_SHEET = "the cue sheet is ignored: "
"""How a row's warning about its cue sheet starts."""

RETRY_PAUSES_S = (0.2, 1.0, 3.0)
_NOT_WORTH_A_PAUSE = {
    *(errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EACCES, errno.EPERM),
    *(errno.ENOSPC, errno.EDQUOT),
}
_MOST_SHEET_BYTES = 2**22

_Result = TypeVar("_Result")


class Division(NamedTuple):
    """What the cue sheet beside a file says of it. By default there is none."""

    sheet: str | None = None
    tracks: tuple[CueTrack, ...] = ()
    error: BadFileError | OSError | None = None


def divisions(
    sheets: Iterable[FileInfo], names: Sequence[str], storage: Storage
) -> tuple[dict[str, Division], list[str]]:
    """The divisions of one folder's audio files by name, and a warning for each useless sheet."""
    found: dict[str, Division] = {}
    blamed: dict[str, Division] = {}
    warnings = []
    for path, size, *_ in sorted(sheets):
        try:
            if size > _MOST_SHEET_BYTES:
                raise BadFileError(path, "it is too large to be a cue sheet")
            for name, tracks in sheet_tracks(storage.read(path), path, names).items():
                found.setdefault(name, Division(path, tracks))
        except (BadFileError, OSError) as error:
            cause = error.cause if isinstance(error, BadFileError) else error.strerror
            warnings.append(f"{path}: {IGNORED_SHEET}{cause}")
            stem = Path(path).stem
            owners = [name for name in names if stem in (name, Path(name).stem) or len(names) == 1]
            blamed |= dict.fromkeys(owners, Division(path, error=error))
    return blamed | found, warnings


def division_by_name(source: str, storage: Storage) -> Division:
    """That of `album.cue` or `album.flac.cue`, for a file whose folder has not been listed."""
    paths = {f"{stem}.cue" for stem in (os.path.splitext(source)[0], source)}
    name = os.path.basename(source)
    found, _ = divisions(filter(None, map(storage.stat, paths)), [name], storage)
    return found.get(name, Division())


@dataclass(frozen=True)
class Contents:
    """`tracks` is empty for a file that is one track."""

    fingerprint: str | None
    tags: Tags
    tracks: tuple[CueTrack, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(
        cls, local: Path, source: str, division: Division | None, *, fingerprint: bool = True
    ) -> "Contents":
        """From a source's copy on this machine. With no `division`, every sheet is left unread."""
        if fingerprint:
            whole = cls(*call_isolated(identify, local, source, name=source))
        else:
            whole = cls(None, read_tags_isolated(local, name=source))
        if division is None:
            return whole
        if isinstance(error := division.error, OSError):
            raise error
        try:
            tracks = division.tracks or call_isolated(embedded_tracks, local, source, name=source)
        except BadFileError as broken:
            tracks, error = (), broken
        if error and not tracks:
            return replace(whole, warnings=(IGNORED_SHEET + error.cause,))
        return replace(whole, tracks=tracks)

    def fitted(self, duration_s: float) -> "Contents":
        """Undivided if the sheet is too long, like the album's in a track that was cut from it."""
        if not self.tracks or (last := self.tracks[-1]).start_s < duration_s:
            return self
        cause = f"its track {last.number} starts after the end of the sound"
        return replace(self, tracks=(), warnings=(IGNORED_SHEET + cause,))

    def columns(self, track: CueTrack | None = None) -> dict[str, Any]:
        """The fingerprint, start and tags of the whole file, or of one of its tracks."""
        tags = track.tags_in(self.tags) if track else self.tags
        start_s = track.start_s if track else None
        return {"fingerprint": self.fingerprint, "start_s": start_s, **asdict(tags)}


@contextmanager
def steady_copy(source: str, storage: Storage) -> Iterator[tuple[FileInfo, Path]]:
    """A file's state, and its copy on this machine. If it changes meanwhile, EAGAIN is raised.

    That replaces a `BadFileError` too, since a file that is half written is not bad.
    """
    if (before := storage.stat(source)) is None:
        code = errno.EISDIR if os.path.isdir(source) else errno.ENOENT
        raise OSError(code, os.strerror(code), source)
    changed = OSError(errno.EAGAIN, "the file changed while it was read", source)
    try:
        with storage.local_copy(source) as local:
            yield before, local
    except BadFileError:
        if storage.stat(source) == before:
            raise
        raise changed from None
    if storage.stat(source) != before:
        raise changed


def retried(
    read: Callable[[], _Result], source: str, on_retry: Callable[[], None] = lambda: None
) -> _Result:
    """Read a file, and again after a pause if it changed meanwhile or its disk failed."""
    for pause_s in RETRY_PAUSES_S:
        try:
            return read()
        except OSError as error:
            # An object store has tried again by itself.
            tried = is_url(source) and error.errno != errno.EAGAIN
            if tried or error.errno in _NOT_WORTH_A_PAUSE:
                raise
        on_retry()
        time.sleep(pause_s)
    return read()
