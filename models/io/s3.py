"""S3 and the servers that speak its protocol, through boto3.

Beam's own client takes an empty page for the end of a listing, and backs off for half an hour on
an object that always fails. So only its reading of the `--s3_*` and `--aws_*` options is used.
"""

import errno
import io
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import IO, Any, NamedTuple, TypeVar

from ..core.errors import DrumbeamError
from .object_stores import BLOCK_BYTES, ERRNO_OF_STATUS, ObjectStore
from .storage import FileInfo


class Patience(NamedTuple):
    """How long a connection may stay silent, and the pauses before each further try."""

    silence_s: float
    pauses_s: tuple[float, ...]


READING = Patience(10.0, (0.2, 1.0, 3.0))
# A failed read costs one file, but a failed write ends the job, and one given up may land late.
WRITING = Patience(60.0, (0.2, 1.0, 3.0, 8.0, 18.0))
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_FULL_CODES = {"QuotaExceeded", "XMinioStorageFull", "XMinioAdminBucketQuotaExceeded"}

_Result = TypeVar("_Result")
_clients: dict[tuple[int, str, float], Any] = {}
_clients_guard = threading.Lock()


def _os_error(error: Exception, path: str) -> tuple[OSError, bool]:
    """One of boto3's errors as an `OSError`, and whether another try may succeed."""
    from botocore import exceptions
    from urllib3.exceptions import HTTPError

    if isinstance(error, exceptions.ClientError):
        status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        told = error.response.get("Error", {})
        code, message = told.get("Code") or str(status), told.get("Message") or "no reason given"
        if status == 412:
            return OSError(errno.EAGAIN, "it was replaced while it was read", path), False
        number = errno.EDQUOT if code in _FULL_CODES else ERRNO_OF_STATUS.get(status, errno.EIO)
        passing = status in _PASSING_STATUSES or code == "RequestTimeout"
        return OSError(number, f"the store answered {code} ({message})", path), passing
    if isinstance(error, exceptions.NoCredentialsError):
        advice = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
        return OSError(errno.EACCES, f"there are no credentials; {advice}", path), False
    broken = exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError
    return OSError(errno.EIO, str(error), path), isinstance(error, (*broken, HTTPError))


class _RangeReader(io.RawIOBase):
    """One version of an object. `fetch` takes a first byte and a count."""

    def __init__(self, fetch: Callable[[int, int], bytes], size: int) -> None:
        self._fetch, self._size, self._position = fetch, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def _next(self, count: int) -> bytes:
        count = min(count, self._size - self._position)
        data = self._fetch(self._position, count) if count > 0 else b""
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self._next(self._size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position


class S3(ObjectStore):
    def _connect(self, silence_s: float) -> Any:
        try:
            import boto3
            from botocore.config import Config
        except ImportError as error:
            raise self._missing_extra("s3") from error
        settings: dict[str, Any] = {}
        if self.options:
            from apache_beam.io.aws.clients.client_options import get_client_kwargs
            from apache_beam.options.pipeline_options import S3Options

            settings = get_client_kwargs(dict(self.options), S3Options)
            settings["api_version"] = self.options.get("s3_api_version")
        # The second attempt is for a kept connection that the server has closed.
        retries = {"mode": "standard", "total_max_attempts": 2}
        config = Config(connect_timeout=READING.silence_s, read_timeout=silence_s, retries=retries)
        return boto3.session.Session().client("s3", config=config, **settings)

    def _client(self, silence_s: float) -> Any:
        # Threads may share a client, but a forked process may not share its connections.
        key = os.getpid(), repr(self), silence_s
        with _clients_guard:
            if key not in _clients:
                _clients[key] = self._connect(silence_s)
            return _clients[key]

    def _ask(self, request: Callable[[Any], _Result], path: str, patience: Patience) -> _Result:
        """Call `request` with a client, until it succeeds or the pauses or their time run out."""
        deadline = time.monotonic() + sum(patience.pauses_s) + patience.silence_s
        pauses_s = iter(patience.pauses_s)
        while True:
            try:
                return request(self._client(patience.silence_s))
            except DrumbeamError:
                raise
            except Exception as error:  # boto3, botocore and urllib3 share no narrower base.
                failure, may_pass = _os_error(error, path)
                pause_s = next(pauses_s, None)
                if not may_pass or pause_s is None or time.monotonic() > deadline:
                    raise failure from error
            time.sleep(pause_s)

    def _address(self, path: str) -> dict[str, str]:
        bucket = self.bucket_url.removeprefix("s3://")
        return {"Bucket": bucket, "Key": path[len(self.bucket_url) + 1 :]}

    def _listing(self, prefix: str, *, recursive: bool) -> Iterator[FileInfo]:
        query = self._address(prefix)
        query["Prefix"] = query.pop("Key")
        query |= {} if recursive else {"Delimiter": "/"}
        while True:
            try:
                page = self._ask(lambda client: client.list_objects_v2(**query), prefix, READING)
            except FileNotFoundError:
                if "ContinuationToken" in query:
                    raise
                return
            for entry in page.get("Contents", ()):
                yield _info(f"{self.bucket_url}/{entry['Key']}", entry["Size"], entry)
            # A page may be empty and not the last.
            if not page.get("IsTruncated"):
                return
            token = page.get("NextContinuationToken")
            if token in (None, "", query.get("ContinuationToken")):
                raise OSError(errno.EIO, "the store cut the listing short", prefix)
            query["ContinuationToken"] = token

    def _head(self, path: str) -> Any:
        address = self._address(path)
        return self._ask(lambda client: client.head_object(**address), path, READING)

    def stat(self, path: str) -> FileInfo | None:
        if path.rstrip("/") != self.bucket_url:
            with suppress(FileNotFoundError):
                head = self._head(path)
                return _info(path, head["ContentLength"], head)
        return None

    def _get(self, path: str, **conditions: str) -> bytes:
        def request(client: Any) -> bytes:
            answer = client.get_object(**self._address(path), **conditions)
            with closing(answer["Body"]) as body:
                return bytes(body.read())

        return self._ask(request, path, READING)

    def _get_range(self, path: str, etag: str, start: int, count: int) -> bytes:
        data = self._get(path, Range=f"bytes={start}-{start + count - 1}", IfMatch=etag)
        if len(data) < count:
            raise OSError(errno.EAGAIN, "it was replaced while it was read", path)
        return data[:count]

    def read(self, path: str) -> bytes:
        return self._get(path)

    def open(self, path: str) -> IO[bytes]:
        head = self._head(path)
        reader = _RangeReader(partial(self._get_range, path, head["ETag"]), head["ContentLength"])
        return io.BufferedReader(reader, BLOCK_BYTES)

    def _upload(self, file: IO[bytes], path: str, staging: str) -> None:
        def request(client: Any) -> None:
            # boto3 closes the file that it is given.
            with open(os.dup(file.fileno()), "rb") as copy:
                copy.seek(0)
                client.upload_fileobj(copy, **self._address(path))

        self._ask(request, path, WRITING)

    def delete(self, path: str) -> None:
        address = self._address(path)
        with suppress(FileNotFoundError):
            self._ask(lambda client: client.delete_object(**address), path, WRITING)


def _info(path: str, size: int, entry: Mapping[str, Any]) -> FileInfo:
    return FileInfo(path, size, int(entry["LastModified"].timestamp()) * 10**9)
