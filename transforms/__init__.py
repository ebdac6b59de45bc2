"""One Beam transform for each stage. A name is imported when it is first used, and Beam with it.

>>> tracks = paths | DecodeAudio() | ClassifyHits() | DescribeRhythm()  # doctest: +SKIP
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .decode_audio import DecodeAudio as DecodeAudio
    from .describe_rhythm import DescribeRhythm as DescribeRhythm
    from .separate_drums import SeparateDrums as SeparateDrums
    from .track import Track as Track
    from .transcribe import ClassifyHits as ClassifyHits
    from .transcribe import DetectOnsets as DetectOnsets
    from .transcribe import EnhanceDrums as EnhanceDrums
    from .transcribe import ExtractFeatures as ExtractFeatures
    from .write_catalogue import WriteCatalogue as WriteCatalogue

_MODULES = {
    "DecodeAudio": "decode_audio",
    "EnhanceDrums": "transcribe",
    "DetectOnsets": "transcribe",
    "ExtractFeatures": "transcribe",
    "ClassifyHits": "transcribe",
    "SeparateDrums": "separate_drums",
    "DescribeRhythm": "describe_rhythm",
    "WriteCatalogue": "write_catalogue",
    "Track": "track",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
