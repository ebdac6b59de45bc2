"""Make sure that every worker runs the launcher's code and models, or rows would differ."""

import hashlib
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ...models import weights

_MODEL_SUFFIXES = {".onnx", ".npz", ".json"}


@cache
def _code() -> str:
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for folder in ("models", "transforms", "pipelines"):
        for path in sorted((root / folder).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('drumbeam')} (code {digest.hexdigest()[:8]})"


def installation() -> dict[str, str]:
    """The version of the package, and of each model file that this process would use."""
    shipped = Path(weights.__file__).parent.iterdir()
    names = sorted(path.name for path in shipped if path.suffix in _MODEL_SUFFIXES)
    models = {
        f"model {name}": weights.weights_version(weights.weights_path(name)) for name in names
    }
    return {"drumbeam": _code(), **models}


def difference(who: str, theirs: Mapping[str, str] | str, ours: Mapping[str, str]) -> str | None:
    """What is wrong with another process's installation, or the error that it gave instead."""
    remedy = "install the same drumbeam and models there, and restart it"
    if isinstance(theirs, str):
        return f"{who} can't load drumbeam ({theirs}); {remedy}"
    for name, expected in ours.items():
        if theirs.get(name) != expected:
            found = theirs.get(name, "missing")
            return f"{who} has {name} {found}, but this command has {expected}; {remedy}"
    return None
