"""Jobs, the command line and the explorer page. A name is imported when it is first used."""

from typing import TYPE_CHECKING

from ..models.exports import lazy_getattr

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
__getattr__ = lazy_getattr(__name__, _MODULES)
