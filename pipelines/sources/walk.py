"""Gather music from local folders in one pass, each file once however many links lead to it."""

import heapq
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from ...models.io.storage import LOCAL, FileInfo
from . import mounts
from .kinds import is_music, is_passed_over, is_sheet, is_system_folder
from .listing import Listing, Problem, ancestors
from .pattern import Pattern


class Walker:
    """Adds to a listing. A file keeps the first path found, and links are followed last."""

    def __init__(self, listing: Listing, excluded: Iterable[str]) -> None:
        self._listing = listing
        self._excluded = {os.path.realpath(folder) for folder in excluded}
        self._real_files: set[str] = set()
        self._scanned: set[str] = set()
        self._mount_points = mounts.mount_points(mounts.CONFIGURED)
        self._real_path_of = cache(os.path.realpath)

    def add_file(self, path: str) -> bool:
        """Take a file that was named outright. False if it is no ordinary file."""
        folder, name = os.path.split(path)
        self.add_sheets(folder)
        if os.path.islink(path):
            return self._take(path, os.path.realpath(path))
        return self._take(path, os.path.join(self._real_path_of(folder), name))

    def add_sheets(self, folder: str) -> None:
        """Take the cue sheets of a folder, without its music."""
        if folder not in self._scanned:
            self._scanned.add(folder)
            with suppress(OSError):
                for name in filter(is_sheet, os.listdir(folder)):
                    if not self._listing.exclusions.matches(path := os.path.join(folder, name)):
                        self._take_sheet(path)

    def add_folder(self, root: str, pattern: Pattern) -> bool:
        """Take the music under a folder. False if it holds none."""
        found, before = False, len(self._listing.files)
        real_root = os.path.realpath(root)
        pending = [(0, root, real_root, pattern)]
        visited = set()
        while pending:
            links, path, real, wanted = heapq.heappop(pending)
            if links and not os.path.isdir(path):
                found |= self._follow_file_link(path, real, wanted)
            elif (real, wanted) not in visited:
                visited.add((real, wanted))
                try:
                    found |= self._scan((links, path, real, wanted), pending, real_root)
                except OSError as error:
                    self.report(path, f"the folder can't be read ({error.strerror})")
        return found or len(self._listing.files) > before

    def report(self, path: str, cause: str) -> None:
        """Note a path that gave nothing, and shield what lies under it from pruning."""
        if path not in self._listing.unseen:
            self._listing.unseen.add(path)
            self._listing.problems.append(Problem(path, cause))

    def _scan(
        self,
        folder: tuple[int, str, str, Pattern],
        pending: list[tuple[int, str, str, Pattern]],
        real_root: str,
    ) -> bool:
        links, path, real, pattern = folder
        found, empty = False, True
        exclusions = self._listing.exclusions or None
        self._scanned.add(path)
        with os.scandir(path) as entries:
            for entry in entries:
                empty = False
                name, inner = entry.name, entry.path
                if exclusions and exclusions.matches(inner):
                    continue
                if is_sheet(name):
                    self._take_sheet(inner)
                wanted = pattern.after(name)
                if not wanted.tails:
                    continue
                real_inner = inner if real == path else os.path.join(real, name)
                if entry.is_symlink():
                    target = os.path.realpath(inner)
                    if not is_system_folder(name) and self._may_follow(target, real_root):
                        heapq.heappush(pending, (links + 1, inner, target, wanted))
                elif entry.is_dir():
                    if not is_system_folder(name) and real_inner not in self._excluded:
                        heapq.heappush(pending, (links, inner, real_inner, wanted))
                elif wanted.matched and self._is_music(name, inner):
                    found |= self._take(inner, real_inner, entry)
        if empty and real in self._mount_points:
            self.report(path, "its disk is not mounted")
        return found

    def _may_follow(self, target: str, real_root: str) -> bool:
        """A link back to above the source would bring in everything beside it."""
        above_root = set(ancestors(real_root))
        outputs = self._excluded - above_root - {real_root}
        return target not in above_root and outputs.isdisjoint([target, *ancestors(target)])

    def _follow_file_link(self, path: str, real: str, pattern: Pattern) -> bool:
        if not os.path.exists(path):
            self.report(path, "the link leads nowhere")
            return False
        name = os.path.basename(path)
        return pattern.matched and self._is_music(name, path) and self._take(path, real)

    def _is_music(self, name: str, path: str) -> bool:
        if not (taken := is_music(name, path)) and is_passed_over(name):
            self._listing.passed_over.add(path)
        return taken

    def _take_sheet(self, path: str) -> None:
        with suppress(OSError):
            if info := LOCAL.stat(path):
                self._listing.add_sheet(info)

    def _take(self, path: str, real: str, entry: os.DirEntry[str] | None = None) -> bool:
        if real in self._real_files:
            return True
        try:
            status = entry.stat() if entry else os.stat(path)
        except OSError as error:
            self.report(path, f"the file can't be read ({error.strerror})")
            return False
        if not stat.S_ISREG(status.st_mode):
            self.report(path, "this is a pipe, socket or device; save the sound to a file")
            return False
        self._real_files.add(path if real == path else real)
        self._listing.files.append(
            FileInfo(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        )
        return True
