"""Model files that are named arrays: .npz, with a format version and no pickles."""

import zipfile
import zlib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import BadFileError
from ..io.output import whole_file

_VERSION = "format_version"
_REMEDY = "make it again with `drumbeam train`"


class _Archive(dict[str, NDArray[Any]]):
    """Arrays by name, where a missing one is the file's fault."""

    def __init__(self, path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
        super().__init__(arrays)
        self._path = path

    def __missing__(self, name: str) -> NDArray[Any]:
        raise BadFileError(str(self._path), f"the model file has no array {name!r}; {_REMEDY}")


def save_arrays(path: Path, arrays: Mapping[str, Any], *, version: int = 1) -> None:
    """Write a model file, whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path) as temporary, open(temporary, "wb") as file:
        np.savez_compressed(file, allow_pickle=False, **{**arrays, _VERSION: version})


@lru_cache(maxsize=16)
def _read(path: Path, _changed_ns: int) -> _Archive:
    try:
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file) as stored:
            arrays = _Archive(path, stored)
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise BadFileError(str(path), f"this is no readable model file; {_REMEDY}") from error
    for array in arrays.values():
        array.flags.writeable = False
    return arrays


def load_arrays(
    path: Path, *, version: int = 1, needs: Iterable[str] = ()
) -> Mapping[str, NDArray[Any]]:
    """The read-only arrays of a model file whose format is `version` or older."""
    arrays = _read(path, path.stat().st_mtime_ns)
    if (found := int(arrays[_VERSION])) > version:
        raise BadFileError(
            str(path), f"the model file has format {found}, which is too new; upgrade drumbeam"
        )
    for name in needs:
        arrays[name]
    return arrays
