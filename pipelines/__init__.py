"""Jobs, the command line and the explorer page. A name is imported when it is first used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .index import index_collection as index_collection
    from .indexing.report import IndexReport as IndexReport
    from .running.options import RunOptions as RunOptions
    from .separate import SeparateReport as SeparateReport
    from .separate import separate_collection as separate_collection

_MODULES = {
    "index_collection": "index",
    "IndexReport": "indexing.report",
    "separate_collection": "separate",
    "SeparateReport": "separate",
    "RunOptions": "running.options",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
