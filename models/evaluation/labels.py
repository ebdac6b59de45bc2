"""Read hit and beat labels: a time in seconds on each line, then what happens at that time.

Tabs, spaces, commas or semicolons part the columns, and there may be a header line.
"""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..core.errors import BadFileError
from ..core.hits import DRUMS, Hit, Hits
from ..io.midi import is_midi, read_midi
from ..io.textfile import content_lines, read_text

_UNSCORED = "other"
# It would pass for a comment.
_SPREADSHEET_ERROR = re.compile(r"^#(N/A|[A-Z/0]+[!?])(?=[\t,;])", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)


def _fields(line: str) -> list[str]:
    # Where anything else parts the columns, a comma is a decimal comma.
    spaced = re.match(r"[^\s,]+(,\d+)?\s+[^\s,]", line)
    delimiter = next((mark for mark in "\t;|" if mark in line), " " if spaced else ",")
    fields = next(csv.reader([line[:1000]], delimiter=delimiter, skipinitialspace=True))
    return [field.strip() for field in fields if field.strip()]


def _number(text: str) -> float:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan


def _rows(path: str | Path) -> Iterator[tuple[int, float, list[str]]]:
    """The line number, time and other fields of each label."""
    heading: BadFileError | None = None
    started = False
    text = read_text(path)
    if cell := _SPREADSHEET_ERROR.search(text):
        number = text.count("\n", 0, cell.start()) + 1
        raise BadFileError(str(path), f"line {number}: {cell[0]!r} is not a time in seconds")
    for number, line in content_lines(text):
        if not (fields := _fields(line.split("#")[0])):
            continue
        time_s = _number(fields[0])
        if 0 <= time_s < math.inf:
            started = True
            yield number, time_s, fields[1:]
            continue
        error = BadFileError(
            str(path), f"line {number}: {fields[0][:40]!r} is not a time in seconds"
        )
        labelled = any(field.lower() in DRUMS for field in fields)
        if started or labelled or re.match(r"[-+]?\d", fields[0]):
            raise error
        # A header alone is a song with no labels. Other text alone is the wrong file.
        heading = None if fields[0].lower().startswith("time") else heading or error
    if heading and not started:
        raise heading


def read_hits(path: str | Path) -> Hits:
    """The hits in a MIDI file, or in lines of `time<TAB>drum`, with an optional velocity."""
    if is_midi(path):
        return read_midi(path)
    hits = []
    for number, time_s, fields in _rows(path):
        drum = re.sub(r"[-_ ]", "", fields[0].lower()) if fields else ""
        if drum == _UNSCORED:
            continue
        if drum not in DRUMS:
            cause = f"{fields[0][:40]!r} is not a drum" if fields else "the drum is missing"
            known = ", ".join((*DRUMS, _UNSCORED))
            raise BadFileError(str(path), f"line {number}: {cause}; use one of {known}")
        velocity = _number(fields[1]) if fields[1:] else 100
        if not 1 <= velocity <= 127:
            cause = f"line {number}: {fields[1][:40]!r} is not a velocity from 1 to 127"
            raise BadFileError(str(path), cause)
        hits.append(Hit(time_s, drum, round(velocity)))
    return Hits.of(hits)


def read_beats(path: str | Path) -> tuple[Floats, Floats | None]:
    """The beats and downbeats in lines of `time<TAB>position in the bar`, where 1 is a downbeat.

    A file with times alone has no downbeats.
    """
    positions: dict[float, float] = {}
    for number, time_s, fields in _rows(path):
        positions[time_s] = _number(fields[0]) if fields else 0
        if fields and not (positions[time_s] >= 1 and positions[time_s].is_integer()):
            cause = f"line {number}: {fields[0][:40]!r} is not a position in the bar, from 1"
            raise BadFileError(str(path), cause)
    beats_s = np.array(sorted(positions), float)
    if not any(positions.values()):
        return beats_s, None
    return beats_s, beats_s[[positions[time_s] == 1 for time_s in beats_s]]
