"""Fill every column of the catalogue from `bpm` on, for one track."""

from typing import Any

from ..analysis import Analysis
from ..arrays import Floats
from ..search.rhythm_vector import rhythm_vector
from ..search.sound_vector import sound_vector
from ..search.vectors import vectors_version
from ..transcription.hits import Hits
from ..weights import weights_path, weights_version
from . import style
from .beats import beats_version, find_metre
from .breaks import find_breaks
from .groove import GROOVE_VERSION, describe_groove
from .metre import Metre


def describe_version() -> str:
    """Changes whenever the same sound and hits would give other columns."""
    styles = weights_version(weights_path(style.WEIGHTS))
    return f"{beats_version()}.{GROOVE_VERSION}.{styles}.{vectors_version()}"


def describe(analysis: Analysis, has_drums: bool) -> dict[str, Any]:
    """The metre, groove, breaks, style and vectors of a transcribed track, as plain values.

    Music with no drums has only its metre. What is unknown is None.
    """
    assert analysis.hits is not None, "transcribe the track first"
    hits = analysis.hits if has_drums else Hits.of([])
    analysis = analysis.with_activations() if hits else analysis
    metre = find_metre(analysis)
    columns = played_columns(hits, metre, analysis.audio.duration_s)
    columns["breaks"] = find_breaks(analysis, metre) if hits else None
    columns["style"], columns["style_confidence"] = style.find_style(columns)
    columns["sound_vector"] = _listed(sound_vector(analysis)) if hits else None
    return columns


def played_columns(hits: Hits, metre: Metre | None, duration_s: float) -> dict[str, Any]:
    """The columns that the hits and the metre alone decide."""
    vector = rhythm_vector(hits, duration_s)
    groove = describe_groove(hits, metre, duration_s)
    return _metre_columns(metre) | groove.columns() | {"rhythm_vector": _listed(vector)}


def _listed(vector: Floats | None) -> list[float] | None:
    return None if vector is None else vector.tolist()


def _metre_columns(metre: Metre | None) -> dict[str, Any]:
    if metre is None:
        return dict.fromkeys(["bpm", "bpm_confidence", "beats", "downbeats", "beats_per_bar"])
    return {
        "bpm": float(metre.bpm),
        "bpm_confidence": float(metre.confidence),
        "beats": metre.beats_s.tolist(),
        "downbeats": metre.downbeats_s.tolist(),
        "beats_per_bar": int(metre.beats_per_bar),
    }
