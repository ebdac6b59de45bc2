"""What a look at the sources found, and what it could not see."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...models.io.file_systems import storage_for
from ...models.io.storage import FileInfo, is_url
from ...models.io.terminal import printable
from .pattern import Pattern

_NO_MUSIC = "passed over, as not a known kind of audio file"


class Problem(NamedTuple):
    """A source, or a part of one, that gave no files."""

    path: str
    cause: str

    @property
    def hides_music(self) -> bool:
        """A stray pipe or a broken link is worth a warning, but not an alarm every night."""
        return os.path.isdir(self.path) or not os.path.lexists(self.path)

    def __str__(self) -> str:
        return printable(f"{self.path}: {self.cause}")


@dataclass
class Listing:
    """The files of some sources, sorted by path, each once."""

    files: list[FileInfo] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    seen: dict[str, list[Pattern]] = field(default_factory=dict)
    """The folders that were read and held music, with the patterns that were looked for."""
    unseen: set[str] = field(default_factory=set)
    """The paths that could not be read: what lies at or under them may still exist."""
    bases: set[str] = field(default_factory=set)
    """The folders from which the sources' own layout starts."""
    options: Mapping[str, Any] | None = field(default=None, repr=False)
    passed_over: list[str] = field(default_factory=list)
    """The files in folders that are neither music nor its usual companions."""

    def passed_over_warnings(self) -> list[str]:
        """A line for each suffix, the commonest first."""
        by_suffix: dict[str, list[str]] = {}
        for path in sorted(set(self.passed_over)):
            by_suffix.setdefault(os.path.splitext(path)[1].lower(), []).append(path)
        return [
            printable(f"{first}{f' and {len(rest):,} more like it' if rest else ''}: {_NO_MUSIC}")
            for first, *rest in sorted(by_suffix.values(), key=len, reverse=True)
        ]

    def is_gone(self, path: str) -> bool:
        """Whether a file that is not in `files` is surely gone, and not just out of sight."""
        above = list(ancestors(path))
        if path in self.unseen or not self.unseen.isdisjoint(above):
            return False
        if not any(
            pattern.matches(relative(path, folder))
            for folder in above
            for pattern in self.seen.get(folder, ())
        ):
            return False
        try:
            return storage_for(path, self.options).stat(path) is None
        except OSError:
            return False

    def relative_paths(self) -> Iterator[str]:
        """Each file's path from the deepest folder that holds all the sources on its storage."""
        tops = {top_of(folder): folder for folder in common_folders(self.bases)}
        return (relative(info.path, tops[top_of(info.path)]) for info in self.files)


def ancestors(path: str) -> Iterator[str]:
    """The folders above a path, from its own up to the disk's root or the bucket."""
    top = top_of(path)
    while len(path) > len(top):
        path = os.path.dirname(path)
        yield path


def top_of(path: str) -> str:
    """The bucket or the root of the disk."""
    if is_url(path):
        return "/".join(path.split("/", 3)[:3])
    return os.path.splitdrive(path)[0] + os.sep


def relative(path: str, folder: str) -> str:
    return path[len(folder) :].lstrip("/" + os.sep)


def common_folders(folders: Iterable[str]) -> list[str]:
    """For each bucket or disk, the deepest folder that is or holds all those given."""
    common: dict[str, str] = {}
    for folder in folders:
        top = top_of(folder)
        chain = {folder, *ancestors(folder)}
        known = common.get(top, folder)
        common[top] = next((each for each in (known, *ancestors(known)) if each in chain), top)
    return list(common.values())
