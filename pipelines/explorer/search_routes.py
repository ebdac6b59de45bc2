"""Routes for searching: by a track, a typed pattern, taps or an uploaded file."""

import io
import secrets
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Request
from fastapi import Query as Parameter
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, Response
from starlette.requests import ClientDisconnect

from ...models.audio.signal import ANALYSIS_RATE_HZ, Audio
from ...models.audio.wav import write_wav
from ...models.core.errors import BadFileError, UsageError
from ...models.search.query import Query
from ...models.search.searcher import Searcher
from ...models.search.segment import By
from ...models.synthesis.drums import one_shot
from .library import Library
from .reasons import reason
from .selection import Selection
from .summaries import grid_of

UploadKind = Literal["drums", "music", "voice"]

_KEPT_UPLOADS = 64
_VOICE_OF_LINE = {"cross-stick": "stick", "closed": "hihat", "pedal": "hihat", "crash": "cymbal"}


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


def _uploaded_query(searcher: Searcher, path: Path, name: str, kind: UploadKind) -> Query:
    """The searcher knows a copy of one of its tracks, which is then no match for itself."""
    try:
        try:
            query = searcher.query(path, voice=kind == "voice")
        except BadFileError:
            if kind != "music":
                raise
            query = searcher.query(path, by="mix")
    except BadFileError as error:
        raise BadFileError(name, error.cause) from error
    return replace(query, name=name)


def _tapped_query(taps: str) -> Query:
    """Taps are written as `kick:0,1.02 snare:0.49,1.5`, in seconds."""
    lines = [line.partition(":") for line in taps.split()]
    try:
        times_s = [float(time) for _, _, times in lines for time in times.split(",")]
    except ValueError:
        raise UsageError("taps: write each drum's seconds, as in 'kick:0,1 snare:0.5'") from None
    return Query.from_taps(times_s, [drum for drum, _, times in lines for _ in times.split(",")])


def _described(query: Query) -> dict[str, Any]:
    lines = query.lines.lines if query.lines else {}
    return {
        "name": query.name,
        "grid": grid_of(query.pattern),
        "bpm": query.bpm,
        "silent": [name for name, hits in lines.items() if not hits.any()],
        "has_rhythm": query.rhythm_vector is not None,
        "has_sound": query.sound_vector is not None,
        "has_mix": query.mix_vector is not None,
    }


def search_routes(library: Library, max_upload_bytes: int) -> APIRouter:
    router = APIRouter()
    uploads: dict[str, Query] = {}

    @router.post("/uploads")
    async def upload(
        request: Request,
        name: Annotated[str, Parameter(max_length=1000)] = "upload",
        kind: UploadKind = "drums",
    ) -> JSONResponse:
        """Analyze the audio or MIDI file that is the body, and keep only its query.

        `drums` needs some, `music` falls back on the mix alone, and `voice` is beatboxing or taps.
        """
        with tempfile.TemporaryDirectory(prefix="drumbeam-") as folder:
            path = Path(folder, "upload")
            await _receive(request, path, max_upload_bytes)
            searcher = await run_in_threadpool(library.searcher)
            query = await run_in_threadpool(_uploaded_query, searcher, path, name, kind)
        key = secrets.token_hex(8)
        uploads[key] = query
        if len(uploads) > _KEPT_UPLOADS:
            del uploads[next(iter(uploads))]
        return JSONResponse({"upload": key, "query": _described(query)})

    @router.get("/similar")
    def similar(
        selection: Selection,
        track: str | None = None,
        upload: str | None = None,
        pattern: str | None = None,
        taps: str | None = None,
        steps_per_beat: int = 4,
        bpm: float | None = None,
        by: By | None = None,
        n: Annotated[int, Parameter(ge=1, le=200)] = 10,
    ) -> JSONResponse:
        """The recordings nearest to one of `track`, `upload`, `pattern` and `taps`, best first."""
        if [track, upload, pattern, taps].count(None) != 3:
            raise UsageError("give one of track, upload, pattern and taps")
        own = None if track is None else library.summary(track)
        searcher = library.searcher()
        if own is not None:
            query = searcher.track(own["track_id"])
        elif pattern is not None:
            query = Query.from_pattern(pattern, bpm=bpm, steps_per_beat=steps_per_beat)
        elif taps is not None:
            query = _tapped_query(taps)
        elif upload in uploads:
            query = uploads[upload]
        else:
            raise HTTPException(404, "The server has forgotten this file. Drop or record it again.")

        found = searcher.similar(query, n=n, by=by, **vars(selection))
        summaries = library.collection().summaries([match.track_id for match in found])
        fields = ("rank", "score", "rhythm_score", "sound_score")
        matches = [
            summaries[match.track_id] | {field: getattr(match, field) for field in fields}
            for match in found
            if match.track_id in summaries
        ]
        asked = _described(query) | {key: own[key] for key in ("name", "grid", "bpm") if own}
        explained = [match | {"reason": reason(asked, match, by)} for match in matches]
        return JSONResponse(
            {"query": asked, "matches": explained, "outdated": searcher.count_outdated()}
        )

    @router.get("/sounds/{drum}.wav", include_in_schema=False)
    def sound(drum: str) -> Response:
        """One hit of a drum or an articulation, for the page's sequencer."""
        file = io.BytesIO()
        samples = one_shot(_VOICE_OF_LINE.get(drum, drum))
        write_wav(file, Audio(samples[:, None], ANALYSIS_RATE_HZ))
        return Response(file.getvalue(), media_type="audio/wav")

    return router
