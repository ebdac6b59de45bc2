"""Array types, and arrays that are too long for memory."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

MEMORY_BYTES = 128 * 2**20


class Spool:
    """A (rows, width) float32 array in an open file, which it owns. Slicing reads a copy.

    It reads instead of mapping the file, because mapped pages count as the process's memory.
    """

    def __init__(self, file: IO[bytes], width: int) -> None:
        self._file = file
        self._row_bytes = 4 * width
        self.shape = (file.seek(0, 2) // self._row_bytes, width)
        weakref.finalize(self, file.close)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> Floats:
        start, stop, step = rows.indices(len(self))
        if step != 1:
            raise IndexError("a spool is read in consecutive rows")
        out = np.empty((max(stop - start, 0), self.shape[1]), np.float32)
        self._file.seek(start * self._row_bytes)
        self._file.readinto(out)  # type: ignore[attr-defined]
        return out

    def __reduce__(self) -> tuple[Any, ...]:
        return collect, ([self[:]], self.shape[1])


Rows = Floats | Spool
"""A 2-D array of any length. Use only `len`, `.shape` and slices of rows on it."""


def collect(blocks: Iterable[Floats], width: int) -> Rows:
    """Join (rows, width) blocks: in memory while they are small, else in a nameless file."""
    held: list[Floats] = [np.empty((0, width), np.float32)]
    size = 0
    remaining = (np.ascontiguousarray(block, np.float32) for block in blocks)
    for block in remaining:
        held.append(block)
        size += block.nbytes
        if size > MEMORY_BYTES:
            file = tempfile.TemporaryFile()  # noqa: SIM115 (the spool closes it)
            file.writelines(part.data for part in held)
            held.clear()
            file.writelines(part.data for part in remaining)
            return Spool(file, width)
    return np.concatenate(held)


def padded(rows: Rows, start: int, stop: int) -> Floats:
    """Rows `start` to `stop`, with zeros where that range lies outside the array."""
    inside = rows[max(start, 0) : max(stop, 0)]
    if len(inside) == stop - start:
        return inside
    out = np.zeros((stop - start, rows.shape[1]), inside.dtype)
    out[max(-start, 0) : max(-start, 0) + len(inside)] = inside
    return out


def at_least(values: Floats, least: float) -> Floats:
    """Raise the values to `least`, in place. `np.maximum` with a number takes thrice as long."""
    return np.clip(values, least, np.inf, out=values)


def row_sums(values: Floats) -> Floats:
    """The sum over the last axis. For short rows, this is several times as quick as `sum`."""
    sums: Floats = np.einsum("...v->...", values)
    return sums


@dataclass(frozen=True)
class Chunk:
    """The rows that one step of a long computation gives, and the wider range that it reads."""

    start: int
    stop: int
    read_start: int
    read_stop: int

    @property
    def read(self) -> slice:
        """The rows to read, margins included."""
        return slice(self.read_start, self.read_stop)

    @property
    def keep(self) -> slice:
        """The part of what was read that lies between the margins."""
        return slice(self.start - self.read_start, self.stop - self.read_start)


def chunks(length: int, size: int, *, margin: int = 0) -> Iterator[Chunk]:
    """Cut `length` rows into chunks of `size`, with margins that stop at the array's ends."""
    for start in range(0, length, size):
        stop = min(start + size, length)
        yield Chunk(start, stop, max(start - margin, 0), min(stop + margin, length))
