"""The algorithms and the data, as plain Python. Only the names exported here are public."""

import os
from typing import TYPE_CHECKING

from .core.lazy import lazy_getattr

# onnxruntime reports usage unless this is set before it loads. Every process that runs any part of
# drumbeam passes here first, and its children inherit it.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

if TYPE_CHECKING:
    from .catalogue.analyze import analyze as analyze
    from .core.errors import BadFileError as BadFileError
    from .core.errors import DrumbeamError as DrumbeamError
    from .core.errors import UsageError as UsageError
    from .core.hits import DRUMS as DRUMS
    from .core.hits import Hit as Hit
    from .core.hits import Hits as Hits
    from .core.metre import Metre as Metre
    from .methods.functions import find_beats as find_beats
    from .methods.functions import find_drum_sounds as find_drum_sounds
    from .methods.functions import read_audio as read_audio
    from .methods.functions import separate as separate
    from .methods.functions import separation_method as separation_method
    from .methods.functions import transcribe as transcribe
    from .methods.functions import transcription_method as transcription_method
    from .papers.zils.sounds import DrumSounds as DrumSounds
    from .search.query import Query as Query
    from .search.searcher import Match as Match
    from .search.searcher import Searcher as Searcher
    from .tagging.tag import TagReport as TagReport
    from .tagging.tag import tag as tag

_MODULES = {
    "analyze": "catalogue.analyze",
    "transcribe": "methods.functions",
    "find_beats": "methods.functions",
    "separate": "methods.functions",
    "read_audio": "methods.functions",
    "transcription_method": "methods.functions",
    "separation_method": "methods.functions",
    "find_drum_sounds": "methods.functions",
    "DrumSounds": "papers.zils.sounds",
    "DRUMS": "core.hits",
    "Hit": "core.hits",
    "Hits": "core.hits",
    "Metre": "core.metre",
    "Searcher": "search.searcher",
    "Match": "search.searcher",
    "Query": "search.query",
    "tag": "tagging.tag",
    "TagReport": "tagging.tag",
    "DrumbeamError": "core.errors",
    "UsageError": "core.errors",
    "BadFileError": "core.errors",
}
__all__ = list(_MODULES)
__getattr__ = lazy_getattr(__name__, _MODULES)
