"""Routes for the collection as a whole: totals, the table, its downloads, the map and failures."""

import os
from typing import Annotated, Literal

import pyarrow.compute as pc
from fastapi import APIRouter, BackgroundTasks, Query
from fastapi.responses import JSONResponse, Response

from ...models.export.playlist import PLAYLIST_COLUMNS, playlist_entries, playlist_lines
from ...models.export.tables import CSV_COLUMNS, csv_bytes
from ...models.search.filters import Filters, matching_tracks
from .attachments import attachment
from .collection import SortKey
from .drum_map import MapKind
from .library import Library
from .selection import Selection
from .summaries import as_json

Order = Literal["asc", "desc"]
Offset = Annotated[int, Query(ge=0, lt=2**31)]
Limit = Annotated[int, Query(ge=0, le=1000)]


def collection_routes(library: Library, max_upload_bytes: int) -> APIRouter:
    router = APIRouter()
    name = os.fsencode(os.path.basename(library.catalogue.location)).decode(errors="replace")

    @router.get("/catalogue")
    def catalogue() -> JSONResponse:
        """Totals, and a version that changes with the rows and their predicted genres."""
        totals = library.collection(fresh=True).totals()
        return JSONResponse(totals | {"name": name, "max_upload_bytes": max_upload_bytes})

    @router.get("/tracks")
    def tracks(
        selection: Selection,
        afterwards: BackgroundTasks,
        sort: SortKey = "name",
        order: Order = "asc",
        offset: Offset = 0,
        limit: Limit = 100,
    ) -> JSONResponse:
        """A page of the tracks that pass the filters, with counts by tempo, style and genre."""
        collection = library.collection()
        passing, facets = collection.select(selection)
        rows = collection.order(sort, order == "desc")
        rows = rows[passing[rows]]
        page = as_json(collection.tracks, rows[offset : offset + limit].tolist())
        afterwards.add_task(library.prepare_search)
        return JSONResponse({"total": len(rows), "tracks": page, "facets": facets})

    @router.get("/download/tracks.{form}")
    def download(
        form: Literal["m3u8", "csv"],
        selection: Selection,
        sort: SortKey = "name",
        order: Order = "asc",
    ) -> Response:
        """All the tracks that pass the filters, in the table's order, as `list` writes them."""
        collection = library.collection()
        rows = collection.order(sort, order == "desc")
        ids = collection.tracks["track_id"].take(rows[collection.select(selection)[0][rows]])
        columns = CSV_COLUMNS if form == "csv" else PLAYLIST_COLUMNS
        stored = matching_tracks(library.catalogue, Filters(), columns)
        listed = stored.take(pc.index_in(ids, stored["track_id"].combine_chunks()).drop_null())
        if form == "csv":
            content, media_type = csv_bytes(listed), "text/csv"
        else:
            lines = [*playlist_lines(playlist_entries(listed)), ""]
            content, media_type = "\n".join(lines).encode(), "audio/x-mpegurl"
        return Response(content, headers=attachment(name, f".{form}"), media_type=media_type)

    @router.get("/map")
    def drum_map(selection: Selection, by: MapKind = "rhythm") -> JSONResponse:
        """Places from 0 to 1 for the tracks that pass the filters, with like drums together."""
        collection = library.collection()
        passing, facets = collection.select(selection)
        return JSONResponse(library.maps[by].points(collection, passing) | {"facets": facets})

    @router.get("/failures")
    def failures(offset: Offset = 0, limit: Limit = 100) -> JSONResponse:
        """The files that could not be read, with their causes."""
        failed = library.collection().failures
        page = failed[offset : offset + limit].to_pylist()
        return JSONResponse({"total": len(failed), "failures": page})

    return router
