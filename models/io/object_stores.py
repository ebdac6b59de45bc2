"""What S3 and GCS share as a `Storage`.

Beam's `FileSystems` won't do: it takes `[live]` in a name for a pattern, builds a new client for
every call, and publishes the part of an object that was written before an exception.
"""

import errno
import posixpath
import shutil
import tempfile
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ..core.errors import UsageError
from .storage import FileInfo, Storage, is_partial

BLOCK_BYTES = 2**20
ERRNO_OF_STATUS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT, 507: errno.ENOSPC}
_COPY_BYTES = 16 * 2**20


@dataclass(frozen=True)
class ObjectStore(Storage):
    """One bucket. Times are whole seconds, which a listing and a look-up agree on."""

    bucket_url: str
    options: Mapping[str, Any]

    @abstractmethod
    def _listing(self, prefix: str, *, recursive: bool) -> Iterator[FileInfo]:
        """The objects whose URLs start so. Those in deeper folders may come in any case."""

    @abstractmethod
    def _upload(self, file: IO[bytes], path: str, staging: str) -> None:
        """Store a file, whole or not at all."""

    def _objects(self, folder: str, *, recursive: bool) -> Iterator[FileInfo]:
        prefix = folder.rstrip("/") + "/"
        for info in self._listing(prefix, recursive=recursive):
            # Consoles make an empty object for each folder.
            if not info.path.endswith("/") and (recursive or "/" not in info.path[len(prefix) :]):
                yield info

    def files(self, folder: str, *, recursive: bool = False) -> Iterator[FileInfo]:
        found = self._objects(folder, recursive=recursive)
        return (info for info in found if not is_partial(posixpath.basename(info.path)))

    @contextmanager
    def publish(self, path: str, *, staging: str | None = None) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryFile() as file:
            yield file
            file.flush()
            file.seek(0)
            self._upload(file, path, staging or posixpath.dirname(path))

    def remove_folder(self, folder: str) -> None:
        for info in list(self._objects(folder, recursive=True)):
            self.delete(info.path)

    def clear_partial(self, folder: str) -> None:
        for info in list(self._objects(folder, recursive=False)):
            if is_partial(posixpath.basename(info.path)):
                self.delete(info.path)

    @contextmanager
    def local_copy(self, path: str) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="drumbeam-") as folder:
            copy = Path(folder, "copy" + posixpath.splitext(path)[1][:16])
            with self.open(path) as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target, _COPY_BYTES)
            yield copy

    def _missing_extra(self, extra: str) -> UsageError:
        return UsageError(
            f"{self.bucket_url}: install drumbeam with its {extra} extra (pip install '.[{extra}]')"
        )
