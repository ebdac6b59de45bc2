"""Routes for searching: by a track, by a typed pattern or by an uploaded file."""

import io
import secrets
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Request
from fastapi import Query as Parameter
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, Response
from starlette.requests import ClientDisconnect

from ...models.audio.signal import ANALYSIS_RATE_HZ, Audio
from ...models.audio.wav import write_wav
from ...models.core.errors import UsageError
from ...models.search.query import Query
from ...models.synthesis.drums import one_shot
from .library import Library
from .reasons import reason
from .summaries import grid_of

_KEPT_UPLOADS = 64


async def _receive(request: Request, path: Path, most_bytes: int) -> None:
    too_large = HTTPException(413, f"The file is larger than {most_bytes / 1e6:g} MB.")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    try:
        with path.open("wb") as file:
            async for block in request.stream():
                if file.tell() + len(block) > most_bytes:
                    raise too_large
                file.write(block)
    except ClientDisconnect:
        raise HTTPException(400, "The upload was cut short.") from None


def _described(query: Query) -> dict[str, Any]:
    return {
        "name": query.name,
        "grid": grid_of(query.pattern),
        "bpm": query.bpm,
        "has_sound": query.sound_vector is not None,
    }


def search_routes(library: Library, max_upload_bytes: int) -> APIRouter:
    router = APIRouter()
    uploads: dict[str, Query] = {}

    @router.post("/uploads")
    async def upload(
        request: Request, name: Annotated[str, Parameter(max_length=1000)] = "upload"
    ) -> JSONResponse:
        """Listen to the audio or MIDI file that is the body, and keep only what was heard."""
        with tempfile.TemporaryDirectory(prefix="drumbeam-") as folder:
            path = Path(folder, "upload")
            await _receive(request, path, max_upload_bytes)
            query = await run_in_threadpool(Query.from_file, path, name=name)
        key = secrets.token_hex(8)
        uploads[key] = query
        if len(uploads) > _KEPT_UPLOADS:
            del uploads[next(iter(uploads))]
        return JSONResponse({"upload": key, "query": _described(query)})

    @router.get("/similar")
    def similar(
        track: str | None = None,
        upload: str | None = None,
        pattern: str | None = None,
        steps_per_beat: int = 4,
        bpm: float | None = None,
        by: Literal["rhythm", "sound", "both"] | None = None,
        n: Annotated[int, Parameter(ge=1, le=200)] = 10,
        bpm_min: float | None = None,
        bpm_max: float | None = None,
        style: str | None = None,
        genre: str | None = None,
    ) -> JSONResponse:
        """The tracks nearest to one of `track`, `upload` and `pattern`, best first."""
        if [track, upload, pattern].count(None) != 2:
            raise UsageError("give one of track, upload and pattern")
        own = None if track is None else library.summary(track)
        if own is not None:
            query = library.searcher().track(own["track_id"])
        elif pattern is not None:
            query = Query.from_pattern(pattern, bpm=bpm, steps_per_beat=steps_per_beat)
        elif upload in uploads:
            query = uploads[upload]
        else:
            raise HTTPException(404, "The server has forgotten this file. Drop it here again.")

        tempos = None if bpm_min is None and bpm_max is None else (bpm_min, bpm_max)
        found = library.searcher().similar(query, n=n, by=by, bpm=tempos, style=style, genre=genre)
        summaries = library.collection().summaries([match.track_id for match in found])
        fields = ("rank", "score", "rhythm_score", "sound_score")
        matches = [
            summaries[match.track_id] | {field: getattr(match, field) for field in fields}
            for match in found
            if match.track_id in summaries
        ]
        asked = _described(query) | {key: own[key] for key in ("name", "grid", "bpm") if own}
        explained = [match | {"reason": reason(asked, match)} for match in matches]
        return JSONResponse({"query": asked, "matches": explained})

    @router.get("/sounds/{drum}.wav", include_in_schema=False)
    def sound(drum: str) -> Response:
        """One hit, for the page's sequencer."""
        file = io.BytesIO()
        write_wav(file, Audio(one_shot(drum)[:, None], ANALYSIS_RATE_HZ))
        return Response(file.getvalue(), media_type="audio/wav")

    return router
