"""Write tracks as an extended M3U playlist."""

import os
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol
from urllib.parse import quote

import pyarrow as pa

from ..catalogue.identity import path_of
from ..io.storage import is_url

PLAYLIST_COLUMNS = (
    "track_id",
    "source",
    "source_bytes",
    "title",
    "artist",
    "duration_s",
    "start_s",
)


class Playable(Protocol):
    """What a playlist says of a track. A search's `Match` has it too."""

    @property
    def track_id(self) -> str: ...
    @property
    def path(self) -> str: ...
    @property
    def label(self) -> str: ...
    @property
    def duration_s(self) -> float | None: ...
    @property
    def start_s(self) -> float | None: ...


class _Entry(NamedTuple):
    track_id: str
    path: str
    label: str
    duration_s: float | None
    start_s: float | None


def playlist_entries(tracks: pa.Table) -> Iterator[Playable]:
    """The rows of a table with `PLAYLIST_COLUMNS`."""
    columns = (tracks[name].to_pylist() for name in PLAYLIST_COLUMNS)
    for track_id, source, raw, title, artist, duration_s, start_s in zip(*columns, strict=True):
        title = title or os.path.splitext(os.path.basename(source))[0]
        path = (
            source
            if source.isascii() and not raw
            else path_of({"source": source, "source_bytes": raw})
        )
        yield _Entry(
            track_id, path, f"{artist} - {title}" if artist else title, duration_s, start_s
        )


def playlist_lines(tracks: Iterable[Playable], relative_to: str | None = None) -> Iterator[str]:
    """The lines of a playlist that lists each track once. `relative_to` is the playlist's folder.

    A cue sheet's track is its album's file, with the start and stop times that VLC reads.
    """
    yield "#EXTM3U"
    relative = None if relative_to is None else _RelativePaths(relative_to)
    listed = set()
    for track in tracks:
        if track.track_id in listed:
            continue
        listed.add(track.track_id)
        label, duration_s = track.label, track.duration_s
        if not label.isprintable():
            label = "".join(c if c.isprintable() else " " for c in label)
        yield f"#EXTINF:{-1 if duration_s is None else round(duration_s)},{label}"
        if (start_s := track.start_s) is not None:
            yield f"#EXTVLCOPT:start-time={start_s:.3f}"
            if duration_s is not None:
                yield f"#EXTVLCOPT:stop-time={start_s + duration_s:.3f}"
        yield _location(track.path, relative)


class _RelativePaths:
    """Paths as seen from one folder."""

    def __init__(self, folder: str) -> None:
        self._folder, self._real = os.path.abspath(folder), os.path.realpath(folder)
        self._way_to = cache(self._way)

    def _way(self, folder: str) -> str:
        try:
            way = os.path.relpath(folder, self._folder)
            # After a link, `..` leads elsewhere than the path suggests.
            if self._real != self._folder and way.startswith(os.pardir):
                way = os.path.relpath(os.path.realpath(folder), self._real)
        except ValueError:  # On Windows, no relative path leads to another drive.
            way = folder
        return "" if way == os.curdir else os.path.join(way, "")

    def __call__(self, path: str) -> str:
        folder, separator, name = path.rpartition(os.sep)
        path = self._way_to(folder + separator) + name
        # As it is, it would be read as a comment, be trimmed, or be taken for a URL.
        unclear = path[0] in "#~ " or (":" in path and not os.path.isabs(path) and path[0] != ".")
        return os.path.join(os.curdir, path) if unclear else path


def _location(path: str, relative: _RelativePaths | None) -> str:
    """A line break in a name would add an entry, and players expect UTF-8. A URI holds any name."""
    shown = relative(path) if relative and not is_url(path) else path
    if shown.isprintable() and shown == shown.strip():
        return shown
    return quote(path, ":/", errors="surrogateescape") if is_url(path) else Path(path).as_uri()
