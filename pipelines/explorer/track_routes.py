"""Routes for one track: its row, its sound and its downloads."""

import re
from functools import lru_cache
from typing import Any, Literal
from urllib.parse import quote

import numpy as np
from fastapi import APIRouter
from fastapi.responses import FileResponse, JSONResponse, Response

from ...models.catalogue.schema import SCHEMA
from ...models.core.hits import Hit, Hits
from ...models.core.metre import Metre
from ...models.io.midi import midi_bytes
from .library import Library
from .media import FILE_COLUMNS, Media, file_state
from .summaries import grid_of

_METRE_COLUMNS = ["bpm", "bpm_confidence", "beats", "downbeats", "beats_per_bar"]
_LONGEST_NAME_BYTES = 200


def _attachment(name: str, ending: str) -> dict[str, str]:
    """A header that offers a file name made from a tag, which may hold anything."""
    printable = "".join(character if character.isprintable() else " " for character in name)
    stem = re.sub(r'[\\/:*?"<>|]', "_", printable).encode()[:_LONGEST_NAME_BYTES]
    file_name = f"{stem.decode(errors='ignore').strip(' .') or 'track'} - {ending}"
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(file_name, safe='')}"}


def _metre_of(row: dict[str, Any]) -> Metre | None:
    bpm, confidence, beats, downbeats, beats_per_bar = (row[name] for name in _METRE_COLUMNS)
    if not (bpm and beats and downbeats and beats_per_bar):
        return None
    return Metre(bpm, confidence or 0, np.array(beats), np.array(downbeats), beats_per_bar)


def track_routes(library: Library, media: Media) -> APIRouter:
    router = APIRouter(prefix="/tracks/{track_id}")

    @lru_cache(maxsize=64)
    def cached_file(track_id: str, version: str) -> dict[str, Any]:
        return library.row(track_id, FILE_COLUMNS)

    def file_of(track_id: str) -> dict[str, Any]:
        """Playing asks for the same track every second or two."""
        return cached_file(track_id, library.collection().version)

    @router.get("")
    def track(track_id: str) -> JSONResponse:
        """The row, with a `name`, the pattern as a `grid`, and the state of its `file`."""
        row = library.row(track_id, SCHEMA.names)
        row |= {"grid": grid_of(row["pattern"]), "file": file_state(row)}
        del row["source_bytes"]
        return JSONResponse(row)

    @router.get("/summary")
    def summary(track_id: str) -> JSONResponse:
        """The track as the table lists it."""
        return JSONResponse(library.summary(track_id))

    @router.get("/waveform")
    def waveform(track_id: str) -> FileResponse:
        """Levels to draw, and where the samples lie in the audio."""
        return FileResponse(media.waveform(file_of(track_id)), media_type="application/json")

    @router.get("/audio/{part}.wav")
    def audio(track_id: str, part: Literal["mix", "drums"]) -> FileResponse:
        """16-bit stereo at 44.1 kHz, by range requests. The rest is the mix less the drums."""
        return FileResponse(media.playable(file_of(track_id), part), media_type="audio/wav")

    @router.get("/download/drums.mid")
    def midi(track_id: str) -> Response:
        """The hits as MIDI, with the tempo map."""
        row = library.row(track_id, ["hits", *_METRE_COLUMNS])
        data = midi_bytes(Hits.of(Hit(**hit) for hit in row["hits"] or []), _metre_of(row))
        return Response(
            data, headers=_attachment(row["name"], "drums.mid"), media_type="audio/midi"
        )

    @router.get("/download/{part}.wav")
    def stem(track_id: str, part: Literal["drums", "rest"]) -> FileResponse:
        """A stem at the file's own rate and channels."""
        row = file_of(track_id)
        headers = _attachment(row["name"], f"{part}.wav")
        return FileResponse(media.stem(row, part), headers=headers, media_type="audio/wav")

    return router
