"""Folders of files that are costly to make, kept in a temporary folder up to a size."""

import shutil
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from pathlib import Path

_MAKERS = 2
# The mix and the drums of what is playing stay, however long the track is.
_ALWAYS_KEPT = 2


class FolderCache:
    """Drops the least lately used folders. Threads that ask for the same one share the work."""

    def __init__(self, most_bytes: int) -> None:
        self._root = tempfile.TemporaryDirectory(prefix="drumbeam-", ignore_cleanup_errors=True)
        self._most_bytes = most_bytes
        self._entries: OrderedDict[Hashable, Future[tuple[Path, int]]] = OrderedDict()
        self._lock = threading.Lock()
        self._makers = threading.Semaphore(_MAKERS)

    def get(self, key: Hashable, fill: Callable[[Path], None]) -> Path:
        """The folder of a key. If there is none, `fill` is given an empty one."""
        with self._lock:
            # A cleaner of temporary files may have been at work.
            known = self._entries.get(key)
            if known is not None and known.done() and not any(known.result()[0].glob("*")):
                known = None
            entry = self._entries[key] = known or Future()
            self._entries.move_to_end(key)
        if known is None:
            try:
                entry.set_result(self._make(fill))
            except BaseException as error:
                with self._lock:
                    del self._entries[key]
                entry.set_exception(error)
            self._trim(key)
        return entry.result()[0]

    def close(self) -> None:
        self._root.cleanup()

    def _make(self, fill: Callable[[Path], None]) -> tuple[Path, int]:
        Path(self._root.name).mkdir(mode=0o700, exist_ok=True)
        folder = Path(tempfile.mkdtemp(dir=self._root.name))
        try:
            with self._makers:
                fill(folder)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return folder, sum(path.stat().st_size for path in folder.iterdir())

    def _trim(self, newest: Hashable) -> None:
        with self._lock:
            if newest in self._entries:
                self._entries.move_to_end(newest)
            made = {key: entry.result() for key, entry in self._entries.items() if entry.done()}
            total = sum(size for _, size in made.values())
            for key, (folder, size) in list(made.items())[:-_ALWAYS_KEPT]:
                if total <= self._most_bytes:
                    break
                del self._entries[key]
                shutil.rmtree(folder, ignore_errors=True)
                total -= size
