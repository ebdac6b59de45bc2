"""Undo a setting that Dask gives its workers, under which the analysis takes far longer.

`dask worker` tells glibc to hand back freed memory at once. Every temporary array is then mapped
afresh, and a track causes some twenty times the page faults. Any other value is a person's choice.
"""

import ctypes
import os
from contextlib import suppress

_VARIABLE = "MALLOC_TRIM_THRESHOLD_"
_DASK_DEFAULT = "65536"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# What glibc works its way up to when it is left alone.
_MMAP_BYTES = 32 * 2**20
_TRIM_BYTES = 2 * _MMAP_BYTES


def reuse_freed_memory() -> None:
    """Restore glibc's usual habits in this process, and in the decoders that it starts."""
    if os.environ.get(_VARIABLE) == _DASK_DEFAULT:
        with suppress(AttributeError, KeyError):  # Another C library, or another thread was first.
            del os.environ[_VARIABLE]
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _MMAP_BYTES)
            mallopt(_M_TRIM_THRESHOLD, _TRIM_BYTES)
