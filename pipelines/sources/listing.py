"""What a look at the sources found, and what it could not see."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...models.catalogue.contents import Division, divisions
from ...models.io.file_systems import storage_for
from ...models.io.storage import FileInfo, is_url
from ...models.io.terminal import printable
from .exclusions import Exclusions
from .kinds import is_music
from .pattern import Pattern

_NO_MUSIC = "passed over, as not a known kind of audio file"
_UNDIVIDED = Division()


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
    exclusions: Exclusions = field(default_factory=Exclusions, repr=False)
    passed_over: set[str] = field(default_factory=set)
    """The files that are neither music nor one of its usual companions."""
    sheets: dict[str, set[FileInfo]] = field(default_factory=dict)
    """The cue sheets of each folder."""
    sheet_warnings: list[str] = field(default_factory=list)
    """One for each sheet that has been read and is of no use."""
    _divisions: dict[str, dict[str, Division]] = field(default_factory=dict, repr=False)

    def add_sheet(self, sheet: FileInfo) -> None:
        self.sheets.setdefault(os.path.dirname(sheet.path), set()).add(sheet)

    def divisions_in(self, folder: str) -> dict[str, Division]:
        """What a folder's sheets say of its files, by name. They are read on first use."""
        if folder in self.sheets and folder not in self._divisions:
            storage = storage_for(folder, self.options)
            try:
                paths = [info.path for info in storage.files(folder)]
            except OSError:  # Such as a loop of links in it.
                paths = [info.path for info in self.files if os.path.dirname(info.path) == folder]
            names = sorted(n for path in paths if is_music(n := os.path.basename(path), path))
            self._divisions[folder], warnings = divisions(self.sheets[folder], names, storage)
            self.sheet_warnings += map(printable, warnings)
        return self._divisions.get(folder, {})

    def division_of(self, path: str) -> Division:
        folder, name = os.path.split(path)
        return self.divisions_in(folder).get(name, _UNDIVIDED)

    def is_excluded(self, path: str) -> bool:
        """Whether a path lies in the sources, and `--exclude` leaves it out."""
        tops = (
            [folder for folder in ancestors(path) if folder in self.seen] if self.exclusions else []
        )
        return bool(tops) and self.exclusions.covers(path, tops[-1])

    def passed_over_warnings(self) -> list[str]:
        """A line for each suffix, the commonest first."""
        by_suffix: dict[str, list[str]] = {}
        for path in sorted(self.passed_over):
            by_suffix.setdefault(os.path.splitext(path)[1].lower(), []).append(path)
        return [
            printable(f"{first}{f' and {len(rest):,} more like it' if rest else ''}: {_NO_MUSIC}")
            for first, *rest in sorted(by_suffix.values(), key=len, reverse=True)
        ]

    def is_gone(self, path: str) -> bool:
        """Whether a file that is not in `files` is surely gone, and not just out of sight."""
        above = list(ancestors(path))
        if path in self.unseen or not self.unseen.isdisjoint(above) or self.is_excluded(path):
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
