"""Name each track's files in an output folder that mirrors the library."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import PurePath
from typing import Any

from ..catalogue.identity import path_of
from ..io.storage import is_url
from ..separation.folder_names import folder_key

NAME_COLUMNS = ("track_id", "source", "source_bytes", "start_s", "title")

# This leaves room, within a disk's 255, for a track's id and for any ending.
_LONGEST_BYTES = 180
_FORBIDDEN = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^\.*$')
_ENDING = re.compile(r"(.*?)(\.mid|\.beats\.txt| - break \d+ - [\d.]+ bpm\.wav)", re.DOTALL)


def safe_name(text: str) -> str:
    """Any text as one short name that every disk takes."""
    return _shortened(_FORBIDDEN.sub("_", text))


def _shortened(name: str) -> str:
    data = name.encode(errors="surrogateescape")
    return name if len(data) <= _LONGEST_BYTES else data[:_LONGEST_BYTES].decode(errors="ignore")


def _parts(path: str) -> list[str]:
    """An object's key may hold anything, such as `..`. A local name is one already."""
    if is_url(path):
        return [_FORBIDDEN.sub("_", part) for part in path.replace("://", "/", 1).split("/")]
    anchor, *parts = PurePath(os.path.abspath(path)).parts
    return [re.sub(r"\W", "", anchor) or "local", *parts]


def output_names(rows: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """For each track's id, a relative path with no ending, which no disk takes for another's.

    `music/a/song.mp3` is `a/song`, or `a/song.mp3` beside a `song.flac`, or else has its id too.
    `rows` are the whole library's, so that a name doesn't depend on the filters.
    """
    paths = [_parts(path_of(row)) for row in rows]
    levels = zip(*(parts[:-1] for parts in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    numbers = _track_numbers(rows)
    choices = {}
    folders: set[str] = set()
    for row, parts in zip(rows, paths, strict=True):
        *above, name = parts[shared:]
        folders.update("/".join(above[: depth + 1]) for depth in range(len(above)))
        track = ""
        if number := numbers.get(row["track_id"]):
            track = f" - {number:02} {safe_name(row['title']) if row['title'] else ''}".rstrip()
        short, long = (
            "/".join([*above, _shortened(stem + track)])
            for stem in (os.path.splitext(name)[0], name)
        )
        choices[row["track_id"]] = [short, long, f"{short}-{row['track_id']}"]

    # A folder of the library may be named like one of the files.
    like_files = (_ENDING.fullmatch(folder_key(folder)) for folder in folders)
    taken = Counter(folder_key(found[1]) for found in like_files if found)
    taken.update(key for names in choices.values() for key in set(map(folder_key, names)))
    return {
        track_id: next((name for name in names if taken[folder_key(name)] == 1), names[-1])
        for track_id, names in choices.items()
    }


def _track_numbers(rows: Sequence[Mapping[str, Any]]) -> dict[str, int]:
    """The place of each cue sheet's track in its file, from 1."""
    albums = defaultdict(list)
    for row in rows:
        if row["start_s"] is not None:
            albums[path_of(row)].append((row["start_s"], row["track_id"]))
    return {
        track_id: number
        for tracks in albums.values()
        for number, (_, track_id) in enumerate(sorted(tracks), 1)
    }
