"""The bytes of an audio file, read so that a failing disk is never taken for a bad file."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core import system
from ...core.errors import BadFileError

watchers: list[Callable[[bool], None]] = []
"""Are told True before each wait for the disk and False after it, in a watched process."""

# A decoder that reads a file this many times over is going round in circles.
_MOST_READINGS = 32
_FREE_BYTES = 2**26


class Source:
    """An open regular file. Decoders swallow read errors, so it keeps the first for `opened`."""

    def __init__(self, descriptor: int, name: str) -> None:
        self.descriptor = descriptor
        self.name = name
        self.size = os.fstat(descriptor).st_size
        self.failure: OSError | None = None
        self._allowance = _MOST_READINGS * self.size + _FREE_BYTES

    def read_at(self, position: int, count: int) -> bytes:
        """Up to `count` bytes: fewer at the end of the file, and none once a read has failed."""
        count = min(count, self.size - position)
        if self.failure or position < 0 or count <= 0:
            return b""
        self._allowance -= count
        watching = watchers if self._allowance > 0 else []
        for watcher in watching:
            watcher(True)
        try:
            return system.read_at(self.descriptor, count, position)
        except OSError as error:
            self.failure = OSError(error.errno, error.strerror, self.name)
            return b""
        finally:
            for watcher in watching:
                watcher(False)

    def bad(self, cause: str) -> BadFileError:
        """The error for a fault in this file's contents."""
        return BadFileError(self.name, cause)


class Excerpt(Source):
    """A range of a source's bytes, as if it were the whole file."""

    def __init__(self, whole: Source, span: range) -> None:
        super().__init__(whole.descriptor, whole.name)
        self.size = len(span)
        self._whole = whole
        self._start = span.start

    def read_at(self, position: int, count: int) -> bytes:
        count = min(count, self.size - position) if position >= 0 else 0
        data = self._whole.read_at(self._start + position, count)
        self.failure = self._whole.failure
        return data


@contextmanager
def opened(path: str | Path, name: str) -> Iterator[Source]:
    """Open a file. If a read fails, that error replaces whatever the block made of the rest."""
    for watcher in watchers:
        watcher(True)
    descriptor = system.open_without_waiting(path)
    try:
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise BadFileError(name, "this is a folder, pipe or device, not an audio file")
        source = Source(descriptor, name)
        if source.size == 0:
            raise source.bad("the file is empty")
        try:
            yield source
        except BadFileError:
            if not source.failure:
                raise
        if source.failure:
            raise source.failure
    finally:
        os.close(descriptor)


class Window:
    """A range of a source's bytes as a nameless file, which is all that FFmpeg gets to see."""

    def __init__(self, source: Source, span: range) -> None:
        self._source = source
        self._span = span
        self._position = 0

    def read(self, count: int) -> bytes:
        count = min(count, len(self._span) - self._position)
        data = self._source.read_at(self._span.start + self._position, count)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, len(self._span))[whence]
        if not 0 <= position < 2**62:
            return -1
        self._position = position
        return position

    def tell(self) -> int:
        return self._position
