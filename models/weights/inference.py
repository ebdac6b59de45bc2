"""Open ONNX networks, once in each process."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..core.errors import BadFileError


def session(path: Path) -> Any:
    """The onnxruntime session of a model file. It uses one thread: tracks run in parallel."""
    try:
        changed_ns = path.stat().st_mtime_ns
    except OSError as error:
        raise BadFileError(str(path), f"the model can't be read ({error.strerror})") from error
    return _open(path, changed_ns)


def checked_session(path: Path, metadata: Mapping[str, str], kind: str) -> Any:
    """The session of a model file whose metadata includes `metadata`."""
    network = session(path)
    if not metadata.items() <= network.get_modelmeta().custom_metadata_map.items():
        cause = f"not a {kind} that this drumbeam knows; upgrade, or run `drumbeam train`"
        raise BadFileError(str(path), cause)
    return network


@lru_cache(maxsize=8)
def _open(path: Path, _changed_ns: int) -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    try:
        return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no narrower base.
        cause = f"not an ONNX model; make one with `drumbeam train` ({error})"
        raise BadFileError(str(path), cause) from error
