"""Fill every column of the catalogue from `bpm` on, for one track."""

from typing import Any

from ..core.arrays import Floats
from ..core.bpm_range import BpmRange
from ..core.hits import Hits
from ..core.metre import Metre
from ..rhythm.beats import beats_version, find_metre
from ..transcription.network import Activations
from ..transcription.recording import Recording
from ..weights import weights_path, weights_version
from . import style
from .breaks import find_breaks
from .groove import GROOVE_VERSION, describe_groove
from .mix_vector import mix_vector
from .rhythm_vector import rhythm_vector
from .sound_vector import sound_patches, vector_of_patches
from .vectors import vectors_version


def describe_version() -> str:
    """Changes whenever the same sound and hits would give other columns."""
    styles = weights_version(weights_path(style.WEIGHTS))
    return f"{beats_version()}.{GROOVE_VERSION}.{styles}.{vectors_version()}"


def describe(
    recording: Recording, activations: Activations, hits: Hits, bpm_range: BpmRange | None = None
) -> dict[str, Any]:
    """The metre, groove, breaks, style and vectors of a track, as plain values.

    Music with no hits has only its metre and its mix vector. What is unknown is None.
    """
    spectrogram, duration_s = recording.spectrogram, recording.duration_s
    metre = find_metre(spectrogram, duration_s, bpm_range)
    columns = played_columns(hits, metre, duration_s)
    columns["breaks"] = find_breaks(activations, hits, metre, duration_s) if hits else None
    patches = sound_patches(hits, spectrogram, activations.mask)
    played = columns | {"articulations": hits.articulation_names}
    columns["style"], columns["style_confidence"] = style.find_style(played, patches.timbre)
    columns["sound_vector"] = _listed(vector_of_patches(patches))
    columns["mix_vector"] = _listed(mix_vector(spectrogram))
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
