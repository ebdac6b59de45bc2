"""Export every track that passes the filters. A track that fails never stops the rest."""

import errno
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..catalogue.identity import path_of
from ..catalogue.reader import Catalogue
from ..catalogue.rows import hits_of, metre_of_row
from ..core.errors import BadFileError, DrumbeamError
from ..io.output import whole_file
from ..io.storage import Storage, is_url
from ..search.filters import Filters, matching_batches, matching_tracks
from .bars import METRE_COLUMNS, beat_labels
from .loops import LOOP_COLUMNS, loop_files, loops_of
from .names import NAME_COLUMNS, output_names
from .rekordbox import REKORDBOX_COLUMNS, collection_lines, track_element, track_text

Row = Mapping[str, Any]
StorageFor = Callable[[str], Storage]
Files = Iterator[tuple[str, bytes]]
"""The ending of each file's name, and its contents."""

_ROWS_AT_ONCE = 64
_ENDS_THE_EXPORT = {errno.ENOSPC, errno.EDQUOT, errno.EROFS}
_DELAYED_SUFFIXES = (".mp3", ".m4a", ".mp4", ".aac")


@dataclass
class ExportReport:
    tracks: int = 0
    """How many were exported."""
    files: int = 0
    skipped: int = 0
    """Tracks that pass the filters but have nothing for this format."""
    failures: list[dict[str, str]] = field(default_factory=list)
    """The `source` and `error` of each track that failed."""
    notes: list[str] = field(default_factory=list)

    def fail(self, row: Row, error: Exception) -> None:
        cause = error.cause if isinstance(error, BadFileError) else str(error)
        self.failures.append({"source": row["source"], "error": cause})


def _beats(row: Row, storage_for: StorageFor) -> Files:
    if metre := metre_of_row(row):
        yield ".beats.txt", beat_labels(metre).encode()


def _midi(row: Row, storage_for: StorageFor) -> Files:
    from ..io.midi import midi_bytes

    if row["hits"] and row["has_drums"] is not False:
        yield ".mid", midi_bytes(hits_of(row), metre_of_row(row))


def _loops(row: Row, storage_for: StorageFor) -> Files:
    if loops := loops_of(row):
        files = loop_files(row, loops, storage_for(path_of(row)))
        yield from zip((loop.name_ending for loop in loops), files, strict=True)


@dataclass(frozen=True)
class FolderFormat:
    """A format that has files for each track."""

    columns: Sequence[str]
    files: Callable[[Row, StorageFor], Files]
    needs: str
    """What a track that is skipped lacks."""


FOLDER_FORMATS = {
    "beats": FolderFormat(METRE_COLUMNS, _beats, "beats"),
    "midi": FolderFormat((*METRE_COLUMNS, "hits", "articulations", "has_drums"), _midi, "drums"),
    "loops": FolderFormat(LOOP_COLUMNS, _loops, "break of a whole bar"),
}


def _rows(catalogue: Catalogue, filters: Filters, columns: Sequence[str]) -> Iterator[Row]:
    for table in matching_batches(catalogue, filters, columns):
        for batch in table.to_batches(_ROWS_AT_ONCE):
            yield from batch.to_pylist()


def export_folder(
    catalogue: Catalogue, filters: Filters, form: FolderFormat, out: Path, storage_for: StorageFor
) -> ExportReport:
    """Write each track's files under `out`, in folders like the library's."""
    out.mkdir(parents=True, exist_ok=True)
    root, report = out.resolve(), ExportReport()
    names = output_names(matching_tracks(catalogue, Filters(), NAME_COLUMNS).to_pylist())
    for row in _rows(catalogue, filters, ["track_id", "source", *form.columns]):
        # A job may have added the track since the names were given.
        name, before = names.get(row["track_id"], str(row["track_id"])), report.files
        try:
            for ending, content in form.files(row, storage_for):
                _write_inside(root, name + ending, content)
                report.files += 1
        except (DrumbeamError, OSError) as error:
            if isinstance(error, OSError) and error.errno in _ENDS_THE_EXPORT:
                raise
            report.fail(row, error)
        else:
            report.tracks += report.files > before
            report.skipped += report.files == before
    if report.skipped:
        report.notes.append(f"skipped {report.skipped:,} with no {form.needs}")
    return report


def _write_inside(root: Path, name: str, content: bytes) -> None:
    path = root / name
    if not Path(os.path.realpath(path)).is_relative_to(root):
        raise DrumbeamError(f"{path}: a link leads from here out of the output folder; remove it")
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path) as temporary:
        temporary.write_bytes(content)


def export_rekordbox(
    catalogue: Catalogue,
    filters: Filters,
    out: Path,
    storage_for: StorageFor,
    *,
    encoder_delay: bool = False,
) -> ExportReport:
    """Write one XML file. If a cue sheet's track passes, its whole file is exported."""
    report = ExportReport()
    passing = matching_tracks(catalogue, filters, ["source", "source_bytes", "start_s"]).to_pylist()
    numbers = {path: at for at, path in enumerate(sorted(set(map(path_of, passing))), 1)}
    has_albums = any(row["start_s"] is not None for row in passing)
    tracks: dict[str, str] = {}

    def add(path: str, rows: list[Row]) -> None:
        delay_s = 0.0
        try:
            if encoder_delay and path.lower().endswith(_DELAYED_SUFFIXES):
                delay_s = _delay_s(path, storage_for(path))
        except (DrumbeamError, OSError) as error:
            report.fail(rows[0], error)
        else:
            tracks[path] = track_text(track_element(rows, delay_s), numbers[path])

    albums = defaultdict(list)
    for row in _rows(catalogue, Filters() if has_albums else filters, REKORDBOX_COLUMNS):
        if (path := path_of(row)) not in numbers:
            continue
        if row["start_s"] is None:
            add(path, [row])
        else:
            albums[path].append(row)
    for path, rows in albums.items():
        add(path, rows)

    out.parent.mkdir(parents=True, exist_ok=True)
    lines = collection_lines({numbers[path]: tracks[path] for path in sorted(tracks)}, out.stem)
    with whole_file(out) as temporary, open(temporary, "w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)
    report.tracks, report.files = len(tracks), 1
    if remote := sum(map(is_url, tracks)):
        report.notes.append(f"{remote:,} at URLs, which Rekordbox can't open")
    delayed = sum(path.lower().endswith(_DELAYED_SUFFIXES) for path in tracks)
    if delayed and not encoder_delay:
        report.notes.append(
            f"{delayed:,} in MP3 or AAC; if Rekordbox shows their grids early, add --encoder-delay"
        )
    return report


def _delay_s(path: str, storage: Storage) -> float:
    from ..audio.decode.isolated import call_isolated
    from .encoder_delay import rekordbox_delay_s

    with storage.local_copy(path) as local:
        return call_isolated(rekordbox_delay_s, local, path, name=path)
