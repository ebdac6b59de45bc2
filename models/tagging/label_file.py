"""Read a user's labels for tracks from a CSV file."""

import csv
import io
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..catalogue.genres import genre_key
from ..core.errors import BadFileError, UsageError
from ..io.textfile import read_text

_TRACK_HEADINGS = ("trackid", "source", "path", "filepath", "file", "filename", "id", "track")
_LABEL_HEADINGS = ("label", "genre", "tag", "class", "category", "style", "mood")
_NO_LABEL = {"", "na", "n/a", "#n/a", "null", "nan", "none", "-"}

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class FileLabels:
    """Labels by the track's position in the list given, and the lines that named no track."""

    labels: dict[int, str]
    unmatched: list[str]


def read_labels(path: Path, track_ids: Sequence[str], sources: Sequence[str]) -> FileLabels:
    """Read rows of a track and a label. A track is an id, a path, or the end of a path."""
    if not path.exists():
        raise UsageError(f"{path}: there is no such file of labels")
    tracks = _Tracks(path.parent, track_ids, sources)
    text = read_text(path)
    # A file name may hold any of the separators, so each is tried against the catalogue.
    readings = [_pairs(_rows(text, separator, path)) for separator in ",;\t|"]
    pairs = max(readings, key=lambda pairs: sum(bool(tracks.named(name)) for _, name, _ in pairs))
    labels: dict[int, str] = {}
    unmatched = []
    for line, name, label in pairs:
        found = tracks.named(name)
        if len(found) > 1:
            cause = f"line {line}: {len(found)} tracks are named {name!r}; give more of the path"
            raise BadFileError(str(path), cause)
        if not found:
            unmatched.append(f"line {line}: {name}")
        elif genre_key(labels.setdefault(found[0], label)) != genre_key(label):
            cause = f"line {line}: {name!r} is already labelled {labels[found[0]]!r}; keep one"
            raise BadFileError(str(path), cause)
    if not labels:
        cause = "no row names a track of the catalogue; write two columns, `path` and `label`"
        raise BadFileError(str(path), cause)
    return FileLabels(labels, unmatched)


def _rows(text: str, separator: str, path: Path) -> list[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise BadFileError(str(path), f"line {reader.line_num}: {error}") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def _pairs(rows: list[_Row]) -> list[tuple[int, str, str]]:
    """Each row's line, track and label: under their headings, or else in the first two columns."""
    track, label = 0, 1
    for index, (_, cells) in enumerate(rows[:20]):
        headings = [genre_key(cell) for cell in cells]
        tracks = [headings.index(name) for name in _TRACK_HEADINGS if name in headings]
        labels = [headings.index(name) for name in _LABEL_HEADINGS if name in headings]
        others = [column for column, name in enumerate(headings) if name and column not in tracks]
        if tracks and (labels or len(others) == 1):
            track, label, rows = tracks[0], (labels or others)[0], rows[index + 1 :]
            break
    return [
        (line, cells[track], cells[label])
        for line, cells in rows
        if len(cells) > max(track, label) and cells[label].casefold() not in _NO_LABEL
    ]


def _plain(path: str) -> str:
    return unicodedata.normalize("NFC", path).replace("\\", "/")


class _Tracks:
    """The tracks of a catalogue, by what a file may call them."""

    def __init__(self, folder: Path, track_ids: Sequence[str], sources: Sequence[str]) -> None:
        self._folder = os.path.abspath(folder)
        self._paths = [_plain(source) for source in sources]
        self._exact = {
            name: n for names in (track_ids, self._paths) for n, name in enumerate(names)
        }
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for number, path in enumerate(self._paths):
            name = path.rpartition("/")[2]
            for key in {name, os.path.splitext(name)[0]}:
                self._by_name[key].append(number)

    def named(self, name: str) -> list[int]:
        name = re.sub(r"^(\./)+", "", _plain(name))
        for exact in (name, _plain(os.path.normpath(os.path.join(self._folder, name)))):
            if exact in self._exact:
                return [self._exact[exact]]
        return [
            number
            for number in self._by_name.get(name.rpartition("/")[2], [])
            if self._paths[number].endswith(f"/{name}")
            or os.path.splitext(self._paths[number])[0].endswith(f"/{name}")
        ]
