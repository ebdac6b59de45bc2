"""Fill every column of the catalogue from `bpm` on, for one track."""

from typing import Any

from ..analysis import Analysis
from ..arrays import Floats
from ..search.rhythm_vector import rhythm_vector
from ..transcription.hits import Hits
from .beats import beats_version, find_metre
from .breaks import find_breaks
from .groove import GROOVE_VERSION, Groove, describe_groove
from .metre import Metre


def describe_version() -> str:
    """Changes whenever the same sound and hits would give other columns."""
    return f"{beats_version()}.{GROOVE_VERSION}"


def describe(analysis: Analysis, has_drums: bool) -> dict[str, Any]:
    """The metre, groove, breaks, style and vectors of a transcribed track, as plain values.

    Music with no drums has only its metre. What is unknown is None.
    """
    analysis = analysis.with_activations()
    hits = analysis.hits
    assert hits is not None, "transcribe the track first"
    metre = find_metre(analysis)
    columns = _metre_columns(metre) | Groove().columns()
    columns |= dict.fromkeys(["style", "style_confidence", "rhythm_vector", "sound_vector"])
    columns["breaks"] = []
    if not has_drums or len(hits) == 0:
        return columns
    played = played_columns(hits, metre, analysis.audio.duration_s)
    return columns | played | {"breaks": find_breaks(analysis, metre)}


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
