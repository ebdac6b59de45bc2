"""Pack files into batches of equal work, judged by their sizes alone."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

# Typical bytes for a second of sound. Other formats are lossy, at about 200 kbit/s.
_BYTES_PER_S = dict.fromkeys(("wav", "aif", "aiff", "aifc", "w64", "rf64", "caf"), 176_400)
_BYTES_PER_S |= dict.fromkeys(("flac", "ape", "wv", "tta"), 110_000)
_BYTES_PER_S |= dict.fromkeys(("mp4", "m4v", "mkv", "mov", "avi", "webm", "wmv"), 300_000)
_LOSSY_BYTES_PER_S = 25_000
# Opening a file and writing its result cost about as much as this much sound.
_OVERHEAD_S = 5.0

# In seconds of one core's time. A crash loses at most a batch, and each batch costs a shard.
_SHORTEST_BATCH_S = 1.0
_LONGEST_BATCH_S = 30.0
_WORTH_A_WORKER_S = 8.0
# Enough that no worker idles long at the end.
_BATCHES_PER_WORKER = 16


class Item(Protocol):
    """A file to work on, with whatever else the job needs for it."""

    @property
    def path(self) -> str: ...

    @property
    def size(self) -> int: ...


File = TypeVar("File", bound=Item)


def work_of(file: Item) -> float:
    """A guess at a file's cost, in seconds of sound."""
    suffix = file.path.rpartition(".")[2].lower()
    return _OVERHEAD_S + file.size / _BYTES_PER_S.get(suffix, _LOSSY_BYTES_PER_S)


def workers_worth_starting(files: Sequence[Item], *, speed: float) -> int:
    """How many workers would each save more time than they take to start."""
    return max(1, min(len(files), int(sum(map(work_of, files)) / speed / _WORTH_A_WORKER_S)))


def pack(
    files: Sequence[File], *, workers: int, speed: float, most_files: int
) -> list[tuple[File, ...]]:
    """Cut the files, in their order, into batches. `speed` is in times real time on one core."""
    total = sum(map(work_of, files))
    target = total / (workers * _BATCHES_PER_WORKER)
    target = min(max(target, _SHORTEST_BATCH_S * speed), _LONGEST_BATCH_S * speed, total / workers)
    most_files = min(most_files, max(len(files) // workers, 1))
    batches: list[tuple[File, ...]] = []
    start, held = 0, 0.0
    for index, work in enumerate(map(work_of, files)):
        if index > start and (held + work / 2 > target or index - start == most_files):
            batches.append(tuple(files[start:index]))
            start, held = index, 0.0
        held += work
    return [*batches, tuple(files[start:])] if files else []
