"""Work out what kind of source each one is, and list it."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ...models.core.errors import BadFileError, UsageError
from ...models.io.file_systems import storage_for
from ...models.io.storage import FileInfo, Storage, absolute, is_url, join
from . import kinds, playlists
from .exclusions import Exclusions
from .listing import Listing, Problem, ancestors, common_folders, relative, top_of
from .pattern import Pattern, has_wildcards, split_glob
from .walk import Walker


def list_sources(
    sources: Sequence[str | os.PathLike[str]],
    *,
    exclude: Sequence[str | os.PathLike[str]] = (),
    exclude_globs: Sequence[str] = (),
    options: Mapping[str, Any] | None = None,
) -> Listing:
    """The music in files, folders, globs, lists and URLs, leaving out the `exclude` folders.

    A source that is missing, empty or unreadable is one of the listing's problems, not an error.
    """
    if any(not os.fspath(source) for source in sources):
        raise UsageError("a source is empty; give a file, folder, pattern, list or URL")
    listing = Listing(options=options, exclusions=Exclusions(exclude_globs))
    lister = _Lister(listing, [absolute(folder) for folder in exclude])
    typed = {absolute(playlists.from_file_url(os.fspath(each))): each for each in sources}
    # The order decides which path a file keeps, so it must not be the caller's.
    for path in sorted(typed, key=lambda path: (kinds.is_list(path), os.path.islink(path), path)):
        lister.add_source(path, keeps_folders=_is_below_here(os.fspath(typed[path])))
    listing.files.sort()
    listing.passed_over -= {file.path for file in listing.files if listing.passed_over}
    return listing


def _is_below_here(text: str) -> bool:
    return not (
        is_url(text) or os.path.isabs(text) or os.path.normpath(text).startswith(("..", "~"))
    )


class _Lister:
    def __init__(self, listing: Listing, excluded: list[str]) -> None:
        self.listing = listing
        self._walker = Walker(self.listing, (each for each in excluded if not is_url(each)))
        self._excluded = set(excluded)
        self._objects: set[str] = set()
        self._lists: set[str] = set()
        self._prefixes: set[str] = set()

    def add_source(self, path: str, *, keeps_folders: bool) -> None:
        """`keeps_folders` is whether a file or glob keeps the folders that were typed with it."""
        # A shell's `*/*` brings along what lies in an excluded folder.
        below = os.getcwd() if keeps_folders else os.path.dirname(path)
        if self.listing.exclusions.covers(path, below):
            return
        if not self._add(path, os.getcwd() if keeps_folders else None):
            folder, pattern = split_glob(path)
            if has_wildcards(path) and (is_url(path) or os.path.isdir(folder)):
                if self._add_folder(folder, pattern):
                    self.listing.bases.add(os.getcwd() if keeps_folders else folder)
                else:
                    self._walker.report(path, "no music matches this")
            else:
                self._walker.report(path, "there is no such file or folder")

    def _storage(self, path: str) -> Storage:
        return storage_for(path, self.listing.options)

    def _add(self, path: str, base: str | None) -> bool:
        """List what is at exactly this path. False if nothing is."""
        try:
            if is_url(path):
                info = None
                # Where a policy allows only a prefix, looking up its own name is forbidden.
                with suppress(PermissionError):
                    info = self._storage(path).stat(path)
                is_folder = info is None
            else:
                info, is_folder = None, os.path.isdir(path)
                os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError as error:
            self._walker.report(path, f"it can't be read ({error.strerror})")
            return True
        if is_folder:
            if self._add_folder(path, Pattern()):
                self.listing.bases.add(path)
            elif is_url(path):
                return path in self.listing.unseen
            else:
                self._walker.report(path, "the folder holds no music")
        elif kinds.is_sheet(os.path.basename(path)):
            self._add_album(path, base)
        elif kinds.is_companion(path):
            pass
        elif kinds.is_list(path) and (info or os.path.isfile(path)):
            self._add_list(path)
        elif self._add_object(info) if info else self._walker.add_file(path):
            self._add_sheets(os.path.dirname(path))
            self.listing.bases.add(base or os.path.dirname(path))
        return True

    def _add_sheets(self, folder: str) -> None:
        if not is_url(folder):
            self._walker.add_sheets(folder)
        elif folder not in self._prefixes:
            self._prefixes.add(folder)
            with suppress(PermissionError):  # A policy may allow reading and not listing.
                for info in self._storage(folder).files(folder):
                    self._add_sheet(info)

    def _add_sheet(self, info: FileInfo) -> None:
        is_sheet = kinds.is_sheet(os.path.basename(info.path))
        if is_sheet and not self.listing.exclusions.matches(info.path):
            self.listing.add_sheet(info)

    def _add_album(self, sheet: str, base: str | None) -> None:
        """A cue sheet that is named outright stands for the files that it divides."""
        self._add_sheets(folder := os.path.dirname(sheet))
        for name, division in self.listing.divisions_in(folder).items():
            path = join(folder, name)
            if division.sheet == sheet and not self.listing.exclusions.matches(path):
                self._add(path, base)

    def _add_object(self, info: FileInfo) -> bool:
        if info.path not in self._objects:
            self._objects.add(info.path)
            self.listing.files.append(info)
        return True

    def _add_folder(self, folder: str, pattern: Pattern) -> bool:
        add = self._add_prefix if is_url(folder) else self._walker.add_folder
        if found := add(folder, pattern):
            self.listing.seen.setdefault(folder, []).append(pattern)
        return found

    def _add_prefix(self, folder: str, pattern: Pattern) -> bool:
        found = False
        outputs = tuple(f"{each}/" for each in self._excluded if each.startswith(f"{folder}/"))
        try:
            for info in self._storage(folder).files(folder, recursive=True):
                inner = relative(info.path, folder)
                *folders, name = inner.split("/")
                if (
                    info.path.startswith(outputs)
                    or any(map(kinds.is_system_folder, folders))
                    or self.listing.exclusions.covers(info.path, folder)
                ):
                    continue
                self._add_sheet(info)
                if pattern.matches(inner) and kinds.is_music(name, info.path):
                    found = self._add_object(info)
                elif pattern.matches(inner) and kinds.is_passed_over(name):
                    self.listing.passed_over.add(info.path)
        except OSError as error:
            self._walker.report(folder, f"it can't be listed ({error.strerror})")
        return found

    def _add_list(self, path: str) -> None:
        identity = path if is_url(path) else os.path.realpath(path)
        if identity in self._lists:
            return
        self._lists.add(identity)
        folders, missing = set(), []
        try:
            for meanings in playlists.entries(self._storage(path).read(path), path):
                tried = []
                for entry in meanings:
                    tried.append(entry)
                    if self._add_entry(entry, path):
                        folders.add(os.path.dirname(entry))
                        break
                else:
                    missing += tried[:1]
        except (OSError, BadFileError) as error:
            cause = error.strerror if isinstance(error, OSError) else error.cause
            self._walker.report(path, f"the list can't be read ({cause})")
            return
        if not folders:
            self._walker.report(path, "the list names no file that exists")
            return
        cause = f"it is named in {os.path.basename(path)}, but there is no such file"
        self.listing.problems += [Problem(entry, cause) for entry in missing]
        # A file that is missing with its whole folder may be on a disk that is away.
        self.listing.unseen.update(each for each in missing if os.path.dirname(each) not in folders)
        for folder in folders.union(common_folders(folders)):
            if is_url(folder) or folder != top_of(folder):
                self.listing.seen.setdefault(folder, []).append(Pattern())

    def _add_entry(self, entry: str, list_path: str) -> bool:
        folder = os.path.dirname(list_path)
        if self.listing.exclusions.covers(entry, folder):
            return True
        try:
            return self._add(entry, folder if folder in ancestors(entry) else None)
        except UsageError:
            if entry.startswith(("s3://", "gs://")):
                raise
            return False
