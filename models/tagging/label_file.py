"""Read a user's labels for tracks from a CSV file."""

import csv
import io
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from ..catalogue.genres import genre_key
from ..core.errors import BadFileError, UsageError
from ..io.textfile import read_text

_TRACK_HEADINGS = frozenset(
    {"trackid", "source", "path", "filepath", "file", "filename", "id", "track", "location", "url"}
)
_LABEL_HEADINGS = ("label", "genre", "tag", "class", "category", "style", "mood")
_NO_LABEL = {"", "na", "n/a", "#n/a", "null", "nan", "none", "-"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_ADVICE = "write two columns, `path` and `label`"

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
    readings = [_rows(text, separator, path) for separator in ",;\t|"]
    choices = [(*_track_column(rows, tracks), rows) for rows in readings]
    matched, column, rows = max(choices, key=lambda choice: choice[0])
    labels: dict[int, str] = {}
    unmatched = []
    for line, name, label in _pairs(rows, column, tracks, path) if matched else []:
        found = tracks.named(name)
        if (count := tracks.count_files(found)) > 1:
            cause = f"line {line}: {count} tracks are named {name!r}; give more of the path"
            raise BadFileError(str(path), cause)
        if not found and not name.startswith("#"):
            unmatched.append(f"line {line}: {name}")
        for track in found:
            if genre_key(labels.setdefault(track, label)) != genre_key(label):
                cause = f"line {line}: {name!r} is already labelled {labels[track]!r}; keep one"
                raise BadFileError(str(path), cause)
    if not labels:
        raise BadFileError(str(path), f"no row names a track of the catalogue; {_ADVICE}")
    return FileLabels(labels, unmatched)


def _rows(text: str, separator: str, path: Path) -> list[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise BadFileError(str(path), f"line {reader.line_num}: {error}") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def _track_column(rows: list[_Row], tracks: "_Tracks") -> tuple[int, int]:
    """How well the best column names tracks, and its place. A path outweighs a title or number."""
    characters: Counter[int] = Counter()
    for _, cells in rows:
        if sum(map(bool, cells)) > 1:
            characters.update({n: len(cell) for n, cell in enumerate(cells) if tracks.named(cell)})
    return next(((count, column) for column, count in characters.most_common(1)), (0, 0))


def _pairs(
    rows: list[_Row], track: int, tracks: "_Tracks", path: Path
) -> Iterator[tuple[int, str, str]]:
    """Each row's line, track and label."""
    rows = [(line, cells) for line, cells in rows if len(cells) > track and cells[track]]
    first = next(n for n, (_, cells) in enumerate(rows) if tracks.named(cells[track]))
    headings: list[str] = []
    for number, (_, cells) in enumerate(rows[:first]):
        keys = [genre_key(cell) for cell in cells]
        if sum(map(bool, keys)) > 1 and (keys[track] in _TRACK_HEADINGS or _labels_among(keys)):
            headings, rows = keys, rows[number + 1 :]
            break
    label = _label_column(headings, rows, track, path)
    for line, cells in rows:
        text = cells[label] if len(cells) > label else ""
        if text.casefold() in _NO_LABEL or [genre_key(cell) for cell in cells] == headings:
            continue
        if tracks.named(cells[track]):
            if headings and any(cells[len(headings) :]):
                cause = "it has more cells than the header; put quotes round one with a separator"
                raise BadFileError(str(path), f"line {line}: {cause}")
            if "\n" in text or _SPREADSHEET_ERROR.fullmatch(text):
                raise BadFileError(str(path), f"line {line}: {text[:40]!r} is not a label")
        yield line, cells[track], text


def _labels_among(headings: list[str]) -> dict[str, int]:
    """The places of the headings that may be over labels, the likeliest first."""
    return {
        name: headings.index(heading)
        for name in _LABEL_HEADINGS
        for heading in (f"{name}name", f"{name}es", f"{name}s", name)
        if heading in headings
    }


def _label_column(headings: list[str], rows: list[_Row], track: int, path: Path) -> int:
    """The column under a known heading, or else the only one that could hold labels."""
    named = _labels_among(headings)
    # In an export of DJ software, `label` is the record company. `list` writes `source`.
    if {"label", "genre"} <= named.keys() and "artist" in headings and "source" not in headings:
        raise BadFileError(str(path), "it has both `label` and `genre`; keep the one to learn")
    if named:
        return next(iter(named.values()))
    filled = Counter(n for _, cells in rows for n, cell in enumerate(cells) if cell and n != track)
    others = [
        n
        for n, count in filled.items()
        if 2 * count > max(filled.values())
        and not _TRACK_HEADINGS.intersection(headings[n : n + 1])
    ]
    if len(others) > 1:
        words = {
            n for _, cells in rows for n, cell in enumerate(cells) if re.search(r"[^\W\d]", cell)
        }
        others = [n for n in others if n in words]
    if len(others) != 1:
        raise BadFileError(
            str(path), "it is not clear which column has the labels; head it `label`"
        )
    return others[0]


def _plain(path: str) -> str:
    return unicodedata.normalize("NFC", path).replace("\\", "/")


class _Tracks:
    """The tracks of a catalogue, by what a file may call them. A cue album's share one path."""

    def __init__(self, folder: Path, track_ids: Sequence[str], sources: Sequence[str]) -> None:
        self._folder = os.path.abspath(folder)
        self._paths = [_plain(source) for source in sources]
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for number, (track_id, path) in enumerate(zip(track_ids, self._paths, strict=True)):
            name = path.rpartition("/")[2].casefold()
            for key in {track_id, path}:
                self._exact[key].append(number)
            for key in {name, os.path.splitext(name)[0]}:
                self._by_name[key].append(number)

    def count_files(self, numbers: list[int]) -> int:
        return len({self._paths[number] for number in numbers})

    def named(self, name: str) -> list[int]:
        if url := re.match(r"file:(//localhost|//)?(/(?=\w:))?", name):
            name = unquote(name[url.end() :])
        name = re.sub(r"^(\./)+", "", _plain(name))
        if name in self._exact:
            return self._exact[name]
        if not (namesakes := self._by_name.get(name.rpartition("/")[2].casefold())):
            return []
        if (beside := _plain(os.path.normpath(os.path.join(self._folder, name)))) in self._exact:
            return self._exact[beside]
        ending = f"/{name.removeprefix('/')}"
        for fold in (str, str.casefold):
            paths = ((number, fold(self._paths[number])) for number in namesakes)
            if found := [
                number
                for number, path in paths
                if path.endswith(fold(ending)) or os.path.splitext(path)[0].endswith(fold(ending))
            ]:
                return found
        return []
