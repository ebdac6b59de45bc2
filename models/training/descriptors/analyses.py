"""What `index` finds in a clip, before the models that are being trained, cached on disk."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ...core.arrays import Floats
from ...core.hits import Hits
from ...core.metre import Metre
from ...descriptors.describe import played_columns
from ...descriptors.groove import GROOVE_VERSION
from ...descriptors.patches import Patches, patches_of
from ...descriptors.vectors import RHYTHM_WEIGHTS
from ...rhythm.beats import beats_version, find_metre
from ...transcription.neural import NeuralTranscriber
from ...transcription.presence import drum_presence
from ...transcription.recording import Recording
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays, save_arrays
from ..job import TrainingJob
from .band_clips import file_spectrogram
from .genre_records import GenreRecord, genre_records


@dataclass(frozen=True, eq=False)
class DrumAnalysis:
    """A clip's columns that the hits and the metre decide, and the sound of its drums."""

    columns: Mapping[str, Any]
    patches: Patches


def played_version() -> str:
    """Changes whenever the same hits and metre would give other columns."""
    return f"{GROOVE_VERSION}-{weights_version(weights_path(RHYTHM_WEIGHTS))}"


def _kept_metre(recording: Recording, path: Path) -> Metre | None:
    """Metres are cached apart, so that they outlast a change of the drum network."""
    if not path.exists():
        metre = find_metre(recording.spectrogram, recording.duration_s)
        save_arrays(path, vars(metre) if metre else {})
    kept: dict[str, Any] = {name: array[()] for name, array in load_arrays(path).items()}
    return Metre(*(kept[field.name] for field in fields(Metre))) if "bpm" in kept else None


def analyse(spectrogram: Floats, work: Path) -> DrumAnalysis:
    """Run the networks over a clip, unless these very networks have been run over it before."""
    method = NeuralTranscriber()
    name = f"{hashlib.sha1(spectrogram.data).hexdigest()}.npz"
    path = work / "analyses" / f"{method.version}-{beats_version()}-{played_version()}" / name
    if not path.exists():
        recording = Recording.of_spectrogram(spectrogram)
        activations, duration_s = recording.activations(), recording.duration_s
        presence = drum_presence(activations, duration_s)
        hits = method.transcribe(recording) if presence.has_drums else Hits.of([])
        metre = _kept_metre(recording, work / "metres" / beats_version() / name)
        columns = played_columns(hits, metre, duration_s) | {
            "has_drums": presence.has_drums,
            "drum_level_db": presence.level_db,
            "articulations": hits.articulation_names,
        }
        patches = patches_of(hits, spectrogram, activations.mask)
        save_arrays(path, {"columns": json.dumps(columns).encode(), **vars(patches)})
    kept = load_arrays(path)
    patches = Patches(kept["features"], kept["counts"], kept["articulations"])
    return DrumAnalysis(json.loads(kept["columns"].item()), patches)


def analysed_records(job: TrainingJob) -> list[tuple[GenreRecord, DrumAnalysis]]:
    """The records that have a genre, each through the same codec."""
    return [
        (record, analyse(file_spectrogram(record.path, job.work, coded=True), job.work))
        for record in genre_records(job.records)
    ]
