"""One Beam transform for each stage. A name is imported when it is first used, and Beam with it.

>>> tracks = paths | DecodeAudio() | ClassifyHits() | DescribeRhythm()  # doctest: +SKIP
"""

from typing import TYPE_CHECKING

from ..models.core.lazy import lazy_getattr

if TYPE_CHECKING:
    from ..models.io.file_systems import storage_for as storage_for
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
    "storage_for": ".models.io.file_systems",
}
__all__ = list(_MODULES)
__getattr__ = lazy_getattr(__name__, _MODULES)
