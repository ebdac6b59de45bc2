"""Where files are kept: one small interface, and the local disk behind it.

Paths are absolute, or URLs. Every failure is an `OSError`.
"""

import os
import re
import secrets
import shutil
import stat
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

_URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")
_PARTIAL = re.compile(r"\.[0-9a-f]{16}\.partial")


class FileInfo(NamedTuple):
    """A file, and what tells that it has changed."""

    path: str
    size: int
    modified_ns: int
    changed_ns: int = 0
    """The status change time (ctime), which no program can set back. Objects have none."""


def is_url(path: str) -> bool:
    return _URL.match(path) is not None


def absolute(path: str | os.PathLike[str]) -> str:
    """A URL without its closing slash, or an absolute local path whose links stay as they are."""
    path = os.fspath(path)
    return path.rstrip("/") if is_url(path) else os.path.abspath(os.path.expanduser(path))


def join(folder: str, *names: str) -> str:
    """A path under a local folder or a URL."""
    return (
        "/".join([folder.rstrip("/"), *names]) if is_url(folder) else os.path.join(folder, *names)
    )


def partial_name() -> str:
    """A new name for a file that is being written. Parquet readers pass over it."""
    return f".{secrets.token_hex(8)}.partial"


def is_partial(name: str) -> bool:
    return _PARTIAL.fullmatch(name) is not None


class Storage(ABC):
    """A local disk or an object store. It can be pickled and sent to a worker."""

    @abstractmethod
    def files(self, folder: str, *, recursive: bool = False) -> Iterator[FileInfo]:
        """The published files of a folder, in any order. A missing folder has none."""

    @abstractmethod
    def stat(self, path: str) -> FileInfo | None:
        """The file at a path, if there is one."""

    @abstractmethod
    def open(self, path: str) -> IO[bytes]:
        """Open a file for reading and seeking."""

    @abstractmethod
    def publish(
        self, path: str, *, staging: str | None = None
    ) -> AbstractContextManager[IO[bytes]]:
        """A seekable file that replaces `path` whole, once the block ends with no exception.

        Until then it lies beside `path`, or in the folder `staging` on the same disk or bucket.
        """

    @abstractmethod
    def delete(self, path: str) -> None:
        """Remove a file, if it is there."""

    @abstractmethod
    def remove_folder(self, folder: str) -> None:
        """Remove a folder with all that it holds, if it is there."""

    @abstractmethod
    def clear_partial(self, folder: str) -> None:
        """Remove what killed writers left directly in a folder. No writer may be at work in it."""

    @abstractmethod
    def local_copy(self, path: str) -> AbstractContextManager[Path]:
        """A path on this machine with the file's contents and extension, during the block."""

    def read(self, path: str) -> bytes:
        with self.open(path) as file:
            return file.read()

    def write(self, path: str, data: bytes) -> None:
        """Publish a whole file."""
        with self.publish(path) as file:
            file.write(data)


class LocalStorage(Storage):
    """The disks of this machine. A published file survives a power cut."""

    def files(self, folder: str, *, recursive: bool = False) -> Iterator[FileInfo]:
        folders = [folder]
        while folders:
            for entry in _entries(folders.pop()):
                if recursive and entry.is_dir(follow_symlinks=False):
                    if os.access(entry.path, os.R_OK | os.X_OK):  # Not so for `lost+found`.
                        folders.append(entry.path)
                elif not is_partial(entry.name) and (info := self.stat(entry.path)):
                    yield info

    def stat(self, path: str) -> FileInfo | None:
        try:
            status = os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        is_file = stat.S_ISREG(status.st_mode)
        info = FileInfo(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return info if is_file else None

    def open(self, path: str) -> IO[bytes]:
        return open(path, "rb")

    @contextmanager
    def publish(self, path: str, *, staging: str | None = None) -> Iterator[IO[bytes]]:
        folder = os.path.dirname(os.path.abspath(path))
        _make_folder(folder)
        _make_folder(staging or folder)
        partial = os.path.join(staging or folder, partial_name())
        try:
            with open(partial, "xb+") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, path)
        except BaseException as error:
            with suppress(OSError):
                os.unlink(partial)
            if isinstance(error, OSError) and error.errno and error.filename in (None, partial):
                raise OSError(error.errno, error.strerror, path) from error
            raise
        _sync_folder(folder)

    def delete(self, path: str) -> None:
        with suppress(FileNotFoundError):
            os.unlink(path)

    def remove_folder(self, folder: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(folder)

    def clear_partial(self, folder: str) -> None:
        for entry in _entries(folder):
            if is_partial(entry.name):
                self.delete(entry.path)

    @contextmanager
    def local_copy(self, path: str) -> Iterator[Path]:
        yield Path(path)


LOCAL = LocalStorage()


def _entries(folder: str) -> Iterator[os.DirEntry[str]]:
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        yield from entries


def _make_folder(folder: str) -> None:
    if not os.path.isdir(folder):
        parent = os.path.dirname(folder)
        if parent != folder:
            _make_folder(parent)
        os.makedirs(folder, exist_ok=True)
        _sync_folder(parent)


def _sync_folder(folder: str) -> None:
    # Windows and some network file systems can't open or sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
