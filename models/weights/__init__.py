"""The model files that ship, and the place of a user's own."""

import hashlib
import os
from functools import cache
from pathlib import Path

from ..core.errors import UsageError

FOLDER_VARIABLE = "DRUMBEAM_MODELS"
SHIPPED = Path(__file__).parent


def weights_path(name: str) -> Path:
    """The model file `name` in the folder that DRUMBEAM_MODELS names, else the shipped one."""
    if folder := os.environ.get(FOLDER_VARIABLE):
        if not Path(folder).is_dir():
            raise UsageError(f"{folder}: {FOLDER_VARIABLE} names no folder; correct or unset it")
        if (own := Path(folder, name)).is_file():
            return own
    return SHIPPED / name


@cache
def _digest(path: Path, _changed_ns: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:8]


def weights_version(path: Path) -> str:
    """A short digest of a model file, for the `analyzer` column."""
    return _digest(path, path.stat().st_mtime_ns)
