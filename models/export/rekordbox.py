"""The collection XML that Rekordbox imports, in version 1.0.0 of Pioneer's format."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import PurePath
from typing import Any
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..catalogue.identity import path_of
from ..catalogue.rows import metre_of_row
from ..io.storage import is_url
from .bars import METRE_COLUMNS
from .beat_grid import tempo_markers

REKORDBOX_COLUMNS = (
    *("source", "source_bytes", "start_s", "title", "artist", "album", "genre", "year", "size"),
    *("duration_s", "sample_rate", "breaks"),
    *METRE_COLUMNS,
)

_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_KINDS = {".aif": "AIFF", ".wave": "WAV"}
_CUE, _MEMORY_CUE = 0, -1
_FOLDER, _PLAYLIST, _BY_TRACK_ID = 0, 1, 0

Row = Mapping[str, Any]


def _attributes(**values: object) -> dict[str, str]:
    return {name: _NOT_XML.sub(" ", str(v)) for name, v in values.items() if v is not None}


def _location(path: str) -> str:
    if is_url(path):
        return quote(path, ":/", errors="surrogateescape")
    return PurePath(path).as_uri().replace("file:///", "file://localhost/", 1)


def track_element(rows: Sequence[Row], delay_s: float = 0.0) -> Element:
    """One file, from its row or from those of its cue sheet's tracks. `delay_s` moves each time.

    Rekordbox knows a track by its file, so an album in one file is one track, with a cue for each.
    """
    rows = sorted(rows, key=lambda row: row["start_s"] or 0.0)
    first, last = rows[0], rows[-1]
    stem, suffix = os.path.splitext(os.path.basename(first["source"]))
    artists = {row["artist"] for row in rows}
    bpm = max(rows, key=lambda row: (row["bpm"] is not None, row["duration_s"] or 0))["bpm"]
    about = _attributes(
        Name=first["title" if first["start_s"] is None else "album"] or stem,
        Artist=first["artist"] if len(artists) == 1 else None,
        Album=first["album"],
        Genre=first["genre"],
        Kind=f"{_KINDS.get(suffix.lower(), suffix[1:].upper())} File",
        Size=first["size"],
        TotalTime=round((last["start_s"] or 0) + (last["duration_s"] or 0)),
        Year=first["year"],
        AverageBpm=f"{bpm or 0:.2f}",
        SampleRate=first["sample_rate"],
        Location=_location(path_of(first)),
    )
    track = Element("TRACK", about)
    cues: list[tuple[str, float]] = []
    for row in rows:
        offset_s = (row["start_s"] or 0.0) + delay_s
        for marker in tempo_markers(metre) if (metre := metre_of_row(row)) else []:
            tempo = _attributes(
                Inizio=f"{offset_s + marker.time_s:.3f}",
                Bpm=re.sub(r"0{1,3}$", "", f"{marker.bpm:.5f}"),
                Metro=f"{marker.beats_per_bar}/4",
                Battito=marker.beat_in_bar,
            )
            SubElement(track, "TEMPO", tempo)
        if row["start_s"] is not None:
            cues.append((row["title"] or "Track", offset_s))
        breaks = enumerate(row["breaks"] or [], 1)
        cues += [(f"Break {number}", offset_s + span["start"]) for number, span in breaks]
    for name, time_s in cues:
        cue = _attributes(Name=name, Type=_CUE, Start=f"{time_s:.3f}", Num=_MEMORY_CUE)
        SubElement(track, "POSITION_MARK", cue)
    if len(tempos := track.findall("TEMPO")) == 1:
        track.set("AverageBpm", f"{float(tempos[0].attrib['Bpm']):.2f}")
    return track


def track_text(track: Element, number: int) -> str:
    """A track as it stands in the collection, with a number of its own."""
    track.attrib = {"TrackID": str(number), **track.attrib}
    indent(track, level=2)
    return f"    {tostring(track, 'unicode')}"


def collection_lines(tracks: Mapping[int, str], playlist: str) -> Iterator[str]:
    """The whole document: each `track_text` by its number, and a playlist of them all."""
    product = _attributes(Name="drumbeam", Version=version("drumbeam"), Company="")
    playlists = Element("PLAYLISTS")
    root = SubElement(playlists, "NODE", _attributes(Type=_FOLDER, Name="ROOT", Count=1))
    about = _attributes(Name=playlist, Type=_PLAYLIST, KeyType=_BY_TRACK_ID, Entries=len(tracks))
    keys = (Element("TRACK", Key=str(number)) for number in tracks)
    SubElement(root, "NODE", about).extend(keys)
    indent(playlists, level=1)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<DJ_PLAYLISTS Version="1.0.0">'
    yield f"  {tostring(Element('PRODUCT', product), 'unicode')}"
    yield f'  <COLLECTION Entries="{len(tracks)}">'
    yield from tracks.values()
    yield "  </COLLECTION>"
    yield f"  {tostring(playlists, 'unicode')}"
    yield "</DJ_PLAYLISTS>"
