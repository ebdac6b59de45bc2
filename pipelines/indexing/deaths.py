"""Count the runs in a row that were killed, to notice a file that kills the whole process."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...models.catalogue.shards import ShardFolder
from ...models.storage import join


def _path(folder: ShardFolder) -> str:
    return join(folder.staging, "deaths")


def forget_deaths(folder: ShardFolder) -> None:
    folder.storage.delete(_path(folder))


@contextmanager
def watching_for_death(folder: ShardFolder) -> Iterator[int]:
    """Give the number of runs that died in this block since one last came out of it."""
    path = _path(folder)
    try:
        deaths = int(folder.storage.read(path))
    except (FileNotFoundError, ValueError):
        deaths = 0
    folder.storage.write(path, b"%d" % (deaths + 1))
    try:
        yield deaths
    finally:
        with suppress(OSError):
            forget_deaths(folder)
