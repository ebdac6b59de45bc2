"""Read a folder of finished records with their beat files, and score tempo, beats and bars on it.

Each sound `NAME.*` has its beats in `NAME.beats`, at any depth of the folder. An `index.csv` in
the folder or in its parent may give each `path` a `genre` and a `bpm`.
"""

import csv
import io
import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..audio.decode.file import decode
from ..audio.formats import AUDIO_SUFFIXES
from ..audio.spectrogram import band_spectrogram
from ..core.arrays import Floats, Rows
from ..core.errors import BadFileError, UsageError
from ..core.metre import Metre
from ..io.textfile import read_text
from .labels import read_beats
from .scores import beat_f

_log = logging.getLogger(__name__)

SLOW_BPM, FAST_BPM = 86, 160
CONFIDENT = 0.9

_BEATS_SUFFIX = ".beats"
_INDEX = "index.csv"
_TEMPO_TOLERANCE = 0.04
_MULTIPLES = (1, 2, 3, 1 / 2, 1 / 3)


@dataclass(frozen=True, eq=False)
class LabelledRecord:
    """A sound file and its labels. `bpm` is the index's, or else that of the median beat."""

    path: Path
    genre: str | None
    bpm: float
    beats_s: Floats
    downbeats_s: Floats | None


@dataclass(frozen=True)
class RecordScores:
    """How one record's metre compares with its labels. No metre is wrong on every count."""

    true_bpm: float
    tempo: bool
    tempo_multiples: bool
    beat_f: float
    downbeat_f: float | None
    confidence: float


def index_rows(folder: Path) -> list[tuple[Path, dict[str, str]]]:
    """Each file of a folder that its `index.csv`, or else its parent's, lists, with its row."""
    folder = folder.resolve()
    index = next((p / _INDEX for p in (folder, folder.parent) if (p / _INDEX).is_file()), None)
    if index is None:
        return []
    rows = csv.DictReader(io.StringIO(read_text(index)), restval="")
    if "path" not in (rows.fieldnames or ()):
        raise BadFileError(str(index), "it has no column `path`; head two `path` and `genre`")
    paths = ((index.parent / row["path"], row) for row in rows)
    return [(path, row) for path, row in paths if path.is_relative_to(folder)]


def labelled_records(folder: Path) -> list[LabelledRecord]:
    """The sounds under a folder that have two or more beats in a beat file, in order of path.

    A folder with no beat file beside a sound gives none.
    """
    if not folder.is_dir():
        raise UsageError(f"{folder}: there is no such folder")
    files = [path for path in sorted(folder.resolve().rglob("*")) if not path.name.startswith(".")]
    beat_files = {p.with_suffix(""): p for p in files if p.suffix.lower() == _BEATS_SUFFIX}
    sounds = [
        p for p in files if p.suffix.lower() in AUDIO_SUFFIXES and p.with_suffix("") in beat_files
    ]
    if not sounds:
        return []
    for stem in sorted(beat_files.keys() - {sound.with_suffix("") for sound in sounds}):
        _log.warning("%s: no sound has its name, so it is left out", beat_files[stem])
    rows, records = dict(index_rows(folder)), []
    for sound in sounds:
        beats_s, downbeats_s = read_beats(beat_file := beat_files[sound.with_suffix("")])
        if len(beats_s) < 2:
            _log.warning("%s: it has fewer than two beats, so it is left out", beat_file)
            continue
        row = rows.get(sound, {})
        bpm = _stated_bpm(row.get("bpm", ""), sound) or float(60 / np.median(np.diff(beats_s)))
        genre = row.get("genre", "").strip() or None
        records.append(LabelledRecord(sound, genre, bpm, beats_s, downbeats_s))
    return records


def _stated_bpm(text: str, sound: Path) -> float:
    try:
        bpm = float(text.strip() or 0)
    except ValueError:
        bpm = math.nan
    if not 0 <= bpm < math.inf:
        raise BadFileError(str(sound), f"its bpm in {_INDEX}, {text[:40]!r}, is not a tempo")
    return bpm


def same_tempo(found_bpm: float, true_bpm: float) -> bool:
    """Whether a tempo is within 4% of the true one."""
    return abs(found_bpm / true_bpm - 1) <= _TEMPO_TOLERANCE


def record_scores(
    metre: Metre | None, bpm: float, beats_s: Floats, downbeats_s: Floats | None
) -> RecordScores:
    """Score a metre against the true tempo, beats and, if they are known, downbeats."""
    metre = metre or Metre(0, 0, np.empty(0), np.empty(0), 0)
    near = [same_tempo(metre.bpm, multiple * bpm) for multiple in _MULTIPLES]
    downbeat_f = None if downbeats_s is None else beat_f(downbeats_s, metre.downbeats_s)
    return RecordScores(
        bpm, near[0], any(near), beat_f(beats_s, metre.beats_s), downbeat_f, metre.confidence
    )


# Each measure is the mean of a value over the records for which it is not None.
_MEASURES: dict[str, Callable[[RecordScores], float | None]] = {
    "tempo": lambda one: one.tempo,
    "tempo_slow": lambda one: one.tempo if one.true_bpm < SLOW_BPM else None,
    "tempo_fast": lambda one: one.tempo if one.true_bpm > FAST_BPM else None,
    "tempo_multiples": lambda one: one.tempo_multiples,
    "beat_f": lambda one: one.beat_f,
    "downbeat_f": lambda one: one.downbeat_f,
    "confident": lambda one: one.confidence > CONFIDENT,
    "tempo_confident": lambda one: one.tempo if one.confidence > CONFIDENT else None,
}


def mean_scores(scores: Sequence[RecordScores]) -> dict[str, float | None]:
    """Each measure over some records, or None where it applies to none of them."""
    means = {}
    for name, measure in _MEASURES.items():
        values = [value for value in map(measure, scores) if value is not None]
        means[name] = float(np.mean(values)) if values else None
    return means


def evaluate_records(
    find_metre: Callable[[Rows, float], Metre | None], records: Iterable[LabelledRecord]
) -> dict[str | None, list[RecordScores]]:
    """The scores of each genre's records, in order of name, and last, under None, those of all."""
    by_genre, every = defaultdict(list), []
    for record in records:
        audio = decode(record.path, mono=True).audio
        metre = find_metre(band_spectrogram(audio), audio.duration_s)
        every.append(record_scores(metre, record.bpm, record.beats_s, record.downbeats_s))
        if record.genre:
            by_genre[record.genre].append(every[-1])
    return {genre: by_genre[genre] for genre in sorted(by_genre)} | {None: every}
