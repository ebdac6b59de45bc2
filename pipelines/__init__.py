"""Jobs, the command line and the explorer page. A name is imported when it is first used."""

from typing import TYPE_CHECKING

from ..models.core.lazy import lazy_getattr

if TYPE_CHECKING:
    from .index.job import index_collection as index_collection
    from .index.report import IndexReport as IndexReport
    from .running.options import RunOptions as RunOptions
    from .separate.job import SeparateReport as SeparateReport
    from .separate.job import separate_collection as separate_collection

_MODULES = {
    "index_collection": "index.job",
    "IndexReport": "index.report",
    "separate_collection": "separate.job",
    "SeparateReport": "separate.job",
    "RunOptions": "running.options",
}
__all__ = list(_MODULES)
__getattr__ = lazy_getattr(__name__, _MODULES)
