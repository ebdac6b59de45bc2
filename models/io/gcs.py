"""Google Cloud Storage, through Beam's client, which pages and retries as Google's library does."""

import errno
import io
import posixpath
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from ..core.errors import DrumbeamError
from .object_stores import BLOCK_BYTES, ERRNO_OF_STATUS, ObjectStore
from .storage import FileInfo, partial_name

_clients = threading.local()


@contextmanager
def _os_errors(path: str) -> Iterator[None]:
    try:
        yield
    except DrumbeamError:
        raise
    except Exception as error:  # The client has several families of errors.
        number = getattr(error, "errno", None) or ERRNO_OF_STATUS.get(getattr(error, "code", 0))
        cause = getattr(error, "strerror", None) or getattr(error, "message", None) or str(error)
        raise OSError(number or errno.EIO, cause, path) from error


class _BlobReader(io.RawIOBase):
    """An open object whose failures are `OSError`s."""

    def __init__(self, stream: Any, path: str) -> None:
        self._stream, self._path = stream, path

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _os_errors(self._path):
            data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        with _os_errors(self._path):
            return int(self._stream.seek(offset, whence))

    def close(self) -> None:
        self._stream.close()
        super().close()


class Gcs(ObjectStore):
    def _connect(self) -> Any:
        from apache_beam.options.pipeline_options import PipelineOptions

        try:
            from apache_beam.io.gcp.gcsio import GcsIO

            return GcsIO(pipeline_options=PipelineOptions([], **self.options))
        except (ImportError, RuntimeError) as error:
            raise self._missing_extra("gcs") from error

    @property
    def _client(self) -> Any:
        key = repr(self)
        if key not in vars(_clients):
            vars(_clients)[key] = self._connect()
        return vars(_clients)[key]

    def _listing(self, prefix: str, *, recursive: bool) -> Iterator[FileInfo]:
        with _os_errors(prefix):
            for path, (size, updated_s) in self._client.list_files(prefix, with_metadata=True):
                yield FileInfo(path, size, int(updated_s) * 10**9)

    def stat(self, path: str) -> FileInfo | None:
        with suppress(FileNotFoundError), _os_errors(path):
            if path.rstrip("/") != self.bucket_url and self._client.exists(path):
                size, updated_s = self._client.size(path), self._client.last_updated(path)
                return FileInfo(path, size, int(updated_s) * 10**9)
        return None

    def open(self, path: str) -> IO[bytes]:
        with _os_errors(path):
            stream = self._client.open(path, "rb", read_buffer_size=BLOCK_BYTES)
        return io.BufferedReader(_BlobReader(stream, path), BLOCK_BYTES)

    def _upload(self, file: IO[bytes], path: str, staging: str) -> None:
        partial = posixpath.join(staging, partial_name())
        try:
            with _os_errors(path):
                with self._client.open(partial, "wb") as upload:
                    shutil.copyfileobj(file, upload, BLOCK_BYTES)
                self._client.copy(partial, path)
        finally:
            self.delete(partial)

    def delete(self, path: str) -> None:
        with suppress(FileNotFoundError), _os_errors(path):
            self._client.delete(path)
