"""Routes for one track: its row, its sound and its downloads."""

from functools import lru_cache
from typing import Any, Literal

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, JSONResponse, Response

from ...models.catalogue.rows import hits_of, metre_of_row
from ...models.catalogue.schema import SCHEMA
from ...models.export.bars import METRE_COLUMNS
from ...models.export.loops import LOOP_COLUMNS, loops_of
from ...models.io.midi import midi_bytes
from .attachments import attachment
from .library import Library
from .media import FILE_COLUMNS, Media, file_state
from .summaries import grid_of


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
        """The row, with a `name`, the pattern as a `grid`, its `loops` and its `file`'s state."""
        row = library.row(track_id, SCHEMA.names)
        row |= {"grid": grid_of(row["pattern"]), "file": file_state(row)}
        row["loops"] = [vars(loop) for loop in loops_of(row)]
        row["analyzed_at"] = row["analyzed_at"] and row["analyzed_at"].isoformat()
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
        row = library.row(track_id, ["hits", "articulations", *METRE_COLUMNS])
        data = midi_bytes(hits_of(row), metre_of_row(row))
        headers = attachment(row["name"], " - drums.mid")
        return Response(data, headers=headers, media_type="audio/midi")

    @router.get("/download/loops/{number}.wav")
    def loop(track_id: str, number: int) -> FileResponse:
        """The whole bars of a break, which count from 1, as a loop that states its tempo."""
        row = library.row(track_id, LOOP_COLUMNS)
        for each in loops_of(row):
            if each.number == number:
                headers = attachment(row["name"], each.name_ending)
                return FileResponse(media.loop(row, each), headers=headers, media_type="audio/wav")
        raise HTTPException(404, f"This track has no break {number} of a whole bar or more.")

    @router.get("/download/{part}.wav")
    def stem(track_id: str, part: Literal["drums", "rest"]) -> FileResponse:
        """A stem at the file's own rate and channels."""
        row = file_of(track_id)
        headers = attachment(row["name"], f" - {part}.wav")
        return FileResponse(media.stem(row, part), headers=headers, media_type="audio/wav")

    return router
