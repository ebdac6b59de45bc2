"""Write a local file whole or not at all."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Give a temporary path beside `path`, which takes its place if the block ends well."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        try:
            temporary.touch(exist_ok=False)
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        if error.filename is None or str(error.filename) != str(temporary):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error


class _DeferringFile(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = OSError(error.errno, error.strerror, self.name)
        return len(whole)


@contextmanager
def opened_for_encoder(path: Path) -> Iterator[io.FileIO]:
    """A new file whose first write error is raised only at the end of the block.

    An encoder would print the error of a full disk from its callback, or turn it into its own.
    """
    with _DeferringFile(os.fspath(path), "w+") as file:
        try:
            yield file
        finally:
            if file.failure:
                raise file.failure
