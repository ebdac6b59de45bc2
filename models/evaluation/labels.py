"""Read hit and beat labels: a time in seconds on each line, then what happens at that time.

Tabs, spaces, commas or semicolons part the columns. A header line may put them in another order,
or the times in milliseconds. A file that could mean two things is refused.
"""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.errors import BadFileError
from ..core.hits import ARTICULATIONS, DRUM_OF_ARTICULATION, DRUMS, Hit, Hits
from ..io.midi import is_midi, read_midi
from ..io.textfile import content_lines, read_text

_UNSCORED = "other"
# It would pass for a comment.
_SPREADSHEET_ERROR = re.compile(r"^#(N/A|[A-Z/0]+[!?])(?=[\t,;]|$)", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_TIME_OR_NONE = re.compile(r"[-+]?(\.?\d\S*|nan|inf(inity)?|n/?a|null)", re.IGNORECASE)
# Headings are compared in lower case, with their letters alone.
_TIME = re.compile(
    r"(?=.)(?:beat|onset|start|hit)?(?:time|timestamp|onset|start|t)?s??(?:in)?"
    r"(?P<unit>|s|secs?|seconds?|ms|msec|millis|milliseconds?|samples?|frames?|ticks?|min(?:utes)?)"
)
_UNIT = re.compile(r"-|[(\[]?(m?s|m?secs?|(milli)?seconds|samples|frames)[)\]]?")
_OTHER_UNIT = re.compile("sample|frame|tick|min")
_DRUM = re.compile(r"(drum|instrument|label|class|type|name|event)(name|type|label)?s?")
_VELOCITY = re.compile(r"(midi)?vel(ocity)?")
_POSITION = re.compile(r"(beat|bar|metric(al)?)?(pos|position|count|beat|number|label)(in\w+)?")
_LONGEST_BAR = 32
# Labels this many seconds apart are in another unit.
_LONGEST_GAP_S = 20

_Line = tuple[int, list[str]]


class _Row(NamedTuple):
    line: int
    time_s: float
    cells: list[str]
    """All but the time."""

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class _Table:
    name: str
    headings: list[str]
    rows: list[_Row]

    def column(self, heading: re.Pattern[str]) -> int | None:
        return next((n for n, text in enumerate(self.headings) if heading.fullmatch(text)), None)

    def error(self, row: _Row, cause: str) -> BadFileError:
        return BadFileError(self.name, f"line {row.line}: {cause}")


def _fields(line: str) -> list[str]:
    # Where anything else parts the columns, a comma is a decimal comma.
    spaced = re.match(r"[^\s,]+(,\d+)?\s+[^\s,]", line) and not re.search(r"[^\d\s],", line)
    delimiter = next((mark for mark in "\t;|" if mark in line), " " if spaced else ",")
    if delimiter == " ":
        line = re.sub(r" +(?=[(\[])", "", line)  # `time (ms)` is one heading.
    fields = next(csv.reader([line[:1000]], delimiter=delimiter, skipinitialspace=True))
    return [field.strip() for field in fields]


def _number(text: str) -> float:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan


def _split_lines(text: str) -> Iterator[_Line]:
    """Each line's number and cells. A header may be a comment, as NumPy writes it."""
    lines = text.split("\n")
    content = [(number, lines[number - 1].split("#")[0]) for number, _ in content_lines(text)]
    if content and content[0][0] > 1 and _NUMBER.match(content[0][1].strip()):
        above = lines[content[0][0] - 2].lstrip("# ")
        cells = _fields(above.rstrip()) if above.strip() else []
        if len(cells) == len(_fields(content[0][1].strip())) and _time_heading(cells):
            yield content[0][0] - 1, cells
    for number, line in content:
        if any(cells := _fields(line.strip(" "))) and not line.startswith("```"):
            yield number, cells


def _keys(cells: Sequence[str]) -> list[str]:
    return [re.sub(r"[\W\d_]", "", cell.lower()) for cell in cells]


def _time_heading(cells: Sequence[str]) -> tuple[int, str] | None:
    """The column that is headed as a time, and its unit. `beat` alone is the last resort."""
    found = [(n, match) for n, key in enumerate(_keys(cells)) if (match := _TIME.fullmatch(key))]
    found.sort(
        key=lambda each: bool(
            re.match("(beat|hit)s?$", each[1][0]) or _OTHER_UNIT.match(each[1]["unit"])
        )
    )
    return (found[0][0], found[0][1]["unit"]) if found else None


def _has_decimal_commas(lines: Sequence[list[str]]) -> bool:
    """Whether lines such as `1,5` are one time, and not a whole second and a place in the bar."""
    if not all(len(cells) <= 2 and all(map(str.isdecimal, cells)) for cells in lines):
        return False
    after = [cells[1] if cells[1:] else "0" for cells in lines]
    return any(text.startswith("0") for text in after) or not _counts_bars(list(map(float, after)))


def _is_word(cell: str) -> bool:
    return not re.search(r"\d", cell) and cell.lower() not in DRUMS


def _header_and_body(lines: list[_Line], name: str) -> tuple[list[str], list[_Line]]:
    """The header, if there is one, and the lines of labels. A title may stand above either.

    A row of units may follow the header.
    """
    for at, (_, cells) in enumerate(lines):
        if (time := _time_heading(cells)) and not any(map(_NUMBER.fullmatch, cells)):
            # Files that were joined end to end repeat it.
            body = [line for line in lines[at:] if line[1] != cells]
            below = body[0][1] if body else []
            if any(_UNIT.fullmatch(cell) for cell in below) and all(map(_is_word, below)):
                cells[time[0]] += "" if time[1] else "".join(below[time[0] :][:1])
                body = body[1:]
            return cells, body
        if _TIME_OR_NONE.fullmatch(next(filter(None, cells))):
            break
    labelled = (
        at
        for at, (_, cells) in enumerate(lines)
        if any(_NUMBER.fullmatch(cell) or cell.lower() in DRUMS for cell in cells)
        or _TIME_OR_NONE.fullmatch(cells[0])
    )
    # Text alone is the wrong file, and its first line is refused.
    lines = lines[next(labelled, 0) :]
    body = [(number, list(filter(None, cells))) for number, cells in lines]
    usual = np.median([len(cells) for _, cells in body]) if body else 0
    for (number, cells), (_, filled) in zip(lines, body, strict=True):
        if not cells[0] and len(filled) < usual:
            raise BadFileError(name, f"line {number}: the time is missing")
    return [], body


def _table(path: str | Path) -> _Table:
    name, text = str(path), unicodedata.normalize("NFKC", read_text(path))
    if cell := _SPREADSHEET_ERROR.search(text):
        number = text.count("\n", 0, cell.start()) + 1
        raise BadFileError(name, f"line {number}: {cell[0]!r} is not a time in seconds")
    header, body = _header_and_body(list(_split_lines(text)), name)
    column, unit = _time_heading(header) or (0, "")
    if _OTHER_UNIT.match(unit):
        raise BadFileError(name, f"its times are in {unit}; give them in seconds")
    raw = text.split("\n")
    by_commas = not any(re.search(r"[\s;|\"]", raw[n - 1].split("#")[0].strip()) for n, _ in body)
    if len(header) < 2 and by_commas and _has_decimal_commas([cells for _, cells in body]):
        body = [(number, [",".join(cells)]) for number, cells in body]
    rows = []
    for number, cells in body:
        written = cells[column] if column < len(cells) else ""
        time_s = _number(written) / (1000 if unit.startswith("m") else 1)
        if not 0 <= time_s < math.inf:
            raise BadFileError(name, f"line {number}: {written[:40]!r} is not a time in seconds")
        rows.append(_Row(number, time_s, cells[:column] + cells[column + 1 :]))
    times_s = np.unique([row.time_s for row in rows])
    if len(times_s) > 3 and np.median(np.diff(times_s)) > _LONGEST_GAP_S and not unit:
        cause = "its times are too far apart to be seconds; if they are ms, head them `time_ms`"
        raise BadFileError(name, cause)
    return _Table(name, _keys(header[:column] + header[column + 1 :]), rows)


def _has_end_times(rows: Sequence[_Row]) -> bool:
    """Whether the second column is an end, as in Audacity's labels, and the first no row number."""
    steps = np.diff([row.time_s for row in rows])
    numbered = len(rows) > 2 and rows[0].time_s in (0, 1) and (steps == 1).all()
    return not numbered and all(
        row.cells[1:] and _number(row.cell(0)) >= row.time_s for row in rows
    )


def read_hits(path: str | Path) -> Hits:
    """The hits in a MIDI file, or in lines of `time<TAB>drum`, with an optional velocity."""
    if is_midi(path):
        return read_midi(path)
    table = _table(path)
    drums, velocities = table.column(_DRUM), table.column(_VELOCITY)
    if drums is None:
        drums = int(_has_end_times(table.rows))
    if velocities is None and not any(table.headings[drums + 1 : drums + 2]):
        velocities = drums + 1
    hits = []
    for row in table.rows:
        drum = re.sub(r"[-_ ]", "", row.cell(drums).lower())
        if drum == _UNSCORED:
            continue
        if drum not in DRUMS:
            cause = f"{row.cell(drums)[:40]!r} is not a drum" if drum else "the drum is missing"
            raise table.error(row, f"{cause}; use one of {', '.join((*DRUMS, _UNSCORED))}")
        velocity = _number(row.cell(velocities) or "100")
        if not 1 <= velocity <= 127:
            raise table.error(row, f"{row.cell(velocities)[:40]!r} is not a velocity from 1 to 127")
        hits.append(Hit(row.time_s, drum, round(velocity)))
    return Hits.of(hits)


def read_articulations(path: str | Path) -> Hits:
    """The hits in a MIDI file, or in lines of `time<TAB>articulation`, such as `open` or `ride`."""
    if is_midi(path):
        return read_midi(path)
    table = _table(path)
    if (column := table.column(re.compile("articulations?"))) is None:
        # It is last in `time<TAB>name`, in Audacity's labels and in what `transcribe` writes.
        column = max((len(row.cells) for row in table.rows), default=1) - 1
    known = dict(zip(_keys(ARTICULATIONS), ARTICULATIONS, strict=True))
    names = []
    for row in table.rows:
        if (key := _keys([row.cell(column)])[0]) not in known:
            cause = f"{row.cell(column)[:40]!r} is not an articulation"
            raise table.error(row, f"{cause}; use one of {', '.join(ARTICULATIONS)}")
        names.append(known[key])
    return Hits.from_arrays(
        [row.time_s for row in table.rows],
        [DRUM_OF_ARTICULATION[name] for name in names],
        articulations=[ARTICULATIONS.index(name) for name in names],
    )


def _counts_bars(positions: Sequence[float]) -> bool:
    """Whether numbers mostly go up by one, and start again at 1. A 0 is a beat with no number."""
    given = np.array(positions)
    if not ((given >= 0) & (given <= _LONGEST_BAR) & (given % 1 == 0)).all():
        return False
    before, after = given[:-1], given[1:]
    regular = (after == before + 1) | ((after == 1) & (before != 1)) | (after == 0)
    return len(given) < 3 or bool(regular.mean() >= 0.7)


def _positions(table: _Table, rows: Sequence[_Row], column: int) -> list[float]:
    """A column's places in the bar, 0 where there is none. Sonic Visualiser writes `bar.beat`."""
    cells = [row.cell(column) for row in rows]
    if all(re.fullmatch(r"\d+[.:][1-9]\d?", cell) for cell in cells):
        beats = [float(re.split("[.:]", cell)[1]) for cell in cells]
        if _counts_bars(beats):
            return beats
    positions = [_number(cell) if cell else 0.0 for cell in cells]
    for row, cell, position in zip(rows, cells, positions, strict=True):
        if cell and not (position >= 1 and position.is_integer()):
            raise table.error(row, f"{cell[:40]!r} is not a position in the bar, from 1")
    return positions


def read_beats(path: str | Path) -> tuple[Floats, Floats | None]:
    """The beats and downbeats in lines of `time<TAB>position in the bar`, where 1 is a downbeat.

    A file with times alone, or whose beats are numbered straight through, has no downbeats.
    """
    table = _table(path)
    by_time: dict[float, _Row] = {}
    for row in table.rows:
        if by_time.setdefault(row.time_s, row).cells != row.cells:
            raise table.error(row, f"another line has a beat at {row.time_s:g} s; keep one")
    beats_s = np.array(sorted(by_time), float)
    rows = [by_time[time_s] for time_s in beats_s]
    columns = [n for n, heading in enumerate(table.headings) if _POSITION.fullmatch(heading)]
    if not columns:
        width = max((len(row.cells) for row in rows), default=0)
        columns = list(range(_has_end_times(rows), width))
    readings, errors = [], []
    for column in columns:
        try:
            readings.append(_positions(table, rows, column))
        except BadFileError as error:
            errors.append(error)
    readings = [each for each in readings if any(each)]
    if bars := [each for each in readings if _counts_bars(each)]:
        # In a few bars, the bar's number may pass too, but it does not come back to 1.
        positions = np.array(max(bars, key=lambda each: int((np.diff(each) < 0).sum())))
        if len(rows) <= _LONGEST_BAR / 2 or (np.diff(positions) != 1).any():
            return beats_s, beats_s[positions == 1]
    if errors:
        raise errors[0]
    if not all((np.diff(each) == 1).all() for each in readings):
        cause = "no column counts the beats of each bar from 1; write `time<TAB>position`"
        raise BadFileError(table.name, cause)
    return beats_s, None
