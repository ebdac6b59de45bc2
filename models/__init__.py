"""The algorithms and the data, as plain Python. Only the names exported here are public."""

from typing import TYPE_CHECKING

from .exports import lazy_getattr

if TYPE_CHECKING:
    from .errors import BadFileError as BadFileError
    from .errors import DrumbeamError as DrumbeamError
    from .errors import UsageError as UsageError
    from .functions import find_beats as find_beats
    from .functions import read_audio as read_audio
    from .functions import separate as separate
    from .functions import separation_method as separation_method
    from .functions import transcribe as transcribe
    from .functions import transcription_method as transcription_method
    from .rhythm.metre import Metre as Metre
    from .search.query import Query as Query
    from .search.searcher import Match as Match
    from .search.searcher import Searcher as Searcher
    from .search.tagging import TagReport as TagReport
    from .search.tagging import tag as tag
    from .transcription.hits import DRUMS as DRUMS
    from .transcription.hits import Hit as Hit
    from .transcription.hits import Hits as Hits
    from .transcription.template import DrumSounds as DrumSounds
    from .transcription.template import find_drum_sounds as find_drum_sounds

_MODULES = {
    "transcribe": "functions",
    "find_beats": "functions",
    "separate": "functions",
    "read_audio": "functions",
    "transcription_method": "functions",
    "separation_method": "functions",
    "find_drum_sounds": "transcription.template",
    "DrumSounds": "transcription.template",
    "DRUMS": "transcription.hits",
    "Hit": "transcription.hits",
    "Hits": "transcription.hits",
    "Metre": "rhythm.metre",
    "Searcher": "search.searcher",
    "Match": "search.searcher",
    "Query": "search.query",
    "tag": "search.tagging",
    "TagReport": "search.tagging",
    "DrumbeamError": "errors",
    "UsageError": "errors",
    "BadFileError": "errors",
}
__all__ = list(_MODULES)
__getattr__ = lazy_getattr(__name__, _MODULES)
