"""Routes for the collection as a whole: totals, the table, the map and the failed files."""

import os
from typing import Annotated, Literal

from fastapi import APIRouter, BackgroundTasks, Depends, Query
from fastapi.responses import JSONResponse

from .collection import Selection, SortKey
from .drum_map import MapKind
from .library import Library
from .summaries import as_json

Filters = Annotated[Selection, Depends()]
Offset = Annotated[int, Query(ge=0, lt=2**31)]
Limit = Annotated[int, Query(ge=0, le=1000)]


def collection_routes(library: Library, max_upload_bytes: int) -> APIRouter:
    router = APIRouter()

    @router.get("/catalogue")
    def catalogue() -> JSONResponse:
        """Totals, and a version that changes with the rows."""
        name = os.fsencode(os.path.basename(library.catalogue.location)).decode(errors="replace")
        totals = library.collection(fresh=True).totals()
        return JSONResponse(totals | {"name": name, "max_upload_bytes": max_upload_bytes})

    @router.get("/tracks")
    def tracks(
        selection: Filters,
        afterwards: BackgroundTasks,
        sort: SortKey = "name",
        order: Literal["asc", "desc"] = "asc",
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

    @router.get("/map")
    def drum_map(selection: Filters, by: MapKind = "rhythm") -> JSONResponse:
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
