"""S3 and GCS, through the clients of Beam's file systems.

`FileSystems` itself won't do: it takes `[live]` in a name for a pattern, builds a new client for
every call, and publishes the part of an object that was written before an exception.
"""

import errno
import io
import posixpath
import shutil
import tempfile
import threading
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ..core.errors import DrumbeamError, UsageError
from .storage import FileInfo, Storage, is_partial, partial_name

_BLOCK_BYTES = 2**20
_ERRNO_OF_STATUS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT}
# A client remembers the download in progress, so threads can't share one.
_clients = threading.local()


@contextmanager
def _os_errors(path: str) -> Iterator[None]:
    try:
        yield
    except DrumbeamError:
        raise
    except Exception as error:  # Each store has its own family of errors.
        number = getattr(error, "errno", None) or _ERRNO_OF_STATUS.get(getattr(error, "code", 0))
        cause = getattr(error, "strerror", None) or getattr(error, "message", None) or str(error)
        raise OSError(number or errno.EIO, cause, path) from error


class _Download(io.RawIOBase):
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


@dataclass(frozen=True)
class ObjectStore(Storage):
    """One bucket. Times are whole seconds, which a listing and a look-up agree on."""

    bucket_url: str
    options: Mapping[str, Any]

    @abstractmethod
    def _connect(self) -> Any:
        """Beam's client for this store."""

    @property
    def _client(self) -> Any:
        key = repr(self)
        if key not in vars(_clients):
            vars(_clients)[key] = self._connect()
        return vars(_clients)[key]

    def _objects(self, folder: str, *, recursive: bool) -> Iterator[FileInfo]:
        prefix = folder.rstrip("/") + "/"
        with _os_errors(folder):
            for path, (size, updated_s) in self._client.list_files(prefix, with_metadata=True):
                if not path.endswith("/") and (recursive or "/" not in path[len(prefix) :]):
                    yield FileInfo(path, size, int(updated_s) * 10**9)

    def files(self, folder: str, *, recursive: bool = False) -> Iterator[FileInfo]:
        found = self._objects(folder, recursive=recursive)
        return (info for info in found if not is_partial(posixpath.basename(info.path)))

    def stat(self, path: str) -> FileInfo | None:
        if path.rstrip("/") != self.bucket_url:
            with suppress(FileNotFoundError), _os_errors(path):
                size, updated_s = self._client.size(path), self._client.last_updated(path)
                return FileInfo(path, size, int(updated_s) * 10**9)
        return None

    def open(self, path: str) -> IO[bytes]:
        with _os_errors(path):
            stream = self._client.open(path, "rb", read_buffer_size=_BLOCK_BYTES)
        return io.BufferedReader(_Download(stream, path), _BLOCK_BYTES)

    @contextmanager
    def publish(self, path: str, *, staging: str | None = None) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryFile() as file:
            yield file
            file.seek(0)
            with _os_errors(path):
                self._upload(file, path, staging or posixpath.dirname(path))

    def _upload(self, file: IO[bytes], path: str, staging: str) -> None:
        partial = posixpath.join(staging, partial_name())
        try:
            with self._client.open(partial, "wb") as upload:
                shutil.copyfileobj(file, upload, _BLOCK_BYTES)
            self._client.copy(partial, path)
        finally:
            self.delete(partial)

    def delete(self, path: str) -> None:
        with suppress(FileNotFoundError), _os_errors(path):
            self._client.delete(path)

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
                shutil.copyfileobj(source, target, _BLOCK_BYTES)
            yield copy

    def _missing_extra(self, extra: str) -> UsageError:
        return UsageError(
            f"{self.bucket_url}: install drumbeam with its {extra} extra (pip install '.[{extra}]')"
        )


class S3(ObjectStore):
    def _connect(self) -> Any:
        from apache_beam.io.aws import s3io
        from apache_beam.io.aws.clients.s3.messages import GetRequest, S3ClientError

        if not s3io.BOTO3_INSTALLED:
            raise self._missing_extra("s3")
        client: Any = s3io.S3IO(options=dict(self.options))
        # With no credentials or a wrong endpoint, Beam would retry for ten minutes.
        try:
            request = GetRequest(_bucket(self.bucket_url), "drumbeam")
            client.client.get_object_metadata(request)
        except S3ClientError as error:
            if error.code is None:
                raise
        return client

    def _upload(self, file: IO[bytes], path: str, staging: str) -> None:
        # Unlike Beam's writer, this is whole or nothing, and can make an empty object.
        key = path[len(self.bucket_url) + 1 :]
        self._client.client.client.upload_fileobj(file, _bucket(path), key)


class Gcs(ObjectStore):
    def _connect(self) -> Any:
        from apache_beam.options.pipeline_options import PipelineOptions

        try:
            from apache_beam.io.gcp.gcsio import GcsIO
        except ImportError as error:
            raise self._missing_extra("gcs") from error
        return GcsIO(pipeline_options=PipelineOptions([], **self.options))

    def stat(self, path: str) -> FileInfo | None:
        with _os_errors(path):
            found = path.rstrip("/") != self.bucket_url and self._client.exists(path)
        return super().stat(path) if found else None


_STORES: dict[str, type[S3 | Gcs]] = {"s3": S3, "gs": Gcs}


def _bucket(url: str) -> str:
    return url.split("/")[2]


def object_store(url: str, options: Mapping[str, Any]) -> ObjectStore:
    """The bucket of a URL."""
    scheme = url.partition("://")[0]
    if scheme not in _STORES or not _bucket(url):
        raise UsageError(f"{url}: give a local path, s3://BUCKET/PATH or gs://BUCKET/PATH")
    return _STORES[scheme](f"{scheme}://{_bucket(url)}", dict(options))
