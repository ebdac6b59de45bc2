"""Count the runs in a row that were killed, to notice a file that kills the whole process."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...models.catalogue.shards import ShardFolder
from ...models.io.storage import join


def _path(folder: ShardFolder) -> str:
    return join(folder.staging, "deaths")


def forget_crashes(folder: ShardFolder) -> None:
    folder.storage.delete(_path(folder))


@contextmanager
def counting_crashes(folder: ShardFolder) -> Iterator[int]:
    """Give the number of runs that crashed in this block since one last came out of it."""
    path = _path(folder)
    try:
        crashes = int(folder.storage.read(path))
    except (FileNotFoundError, ValueError):
        crashes = 0
    folder.storage.write(path, b"%d" % (crashes + 1))
    try:
        yield crashes
    finally:
        with suppress(OSError):
            forget_crashes(folder)
