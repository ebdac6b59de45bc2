"""Put the page, the API and the guards together."""

import mimetypes
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from ...models.core.errors import BadFileError, DrumbeamError, UsageError
from .collection_routes import collection_routes
from .folder_cache import FolderCache
from .guards import Guards
from .library import Library
from .media import Media
from .search_routes import search_routes
from .track_routes import track_routes

_STATIC = Path(__file__).with_name("static")
_VIEWS = ("/", "/map", "/search", "/failed", "/tracks/{track_id}")
_CACHE_BYTES = 10**9


def _explain(request: Request, error: Exception) -> JSONResponse:
    """Every error is `{"detail": text}`, with text that can be shown as it is."""
    if isinstance(error, RequestValidationError):
        status, text = 400, "; ".join(f"{e['loc'][-1]}: {e['msg']}" for e in error.errors())
    else:
        status = (
            400
            if isinstance(error, UsageError)
            else 422
            if isinstance(error, BadFileError)
            else 500
        )
        text = str(error)
    return JSONResponse({"detail": text.encode(errors="backslashreplace").decode()}, status)


def create_app(
    library: Library, *, host: str, allowed_hosts: Iterable[str], max_upload_bytes: int
) -> FastAPI:
    """The explorer, for a server that listens on `host`."""
    cache = FolderCache(_CACHE_BYTES)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        yield
        cache.close()

    # FastAPI's own pages of documentation load their scripts from the network.
    app = FastAPI(
        title="drumbeam",
        version=version("drumbeam"),
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.add_middleware(Guards, host=host, names=allowed_hosts)
    for kind in (RequestValidationError, DrumbeamError, OSError):
        app.add_exception_handler(kind, _explain)

    app.include_router(collection_routes(library, max_upload_bytes), prefix="/api")
    app.include_router(track_routes(library, Media(cache)), prefix="/api")
    app.include_router(search_routes(library, max_upload_bytes), prefix="/api")

    # Some systems call scripts plain text, and a browser then refuses them.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", StaticFiles(directory=_STATIC))
    for view in _VIEWS:
        app.add_api_route(
            view, lambda: FileResponse(_STATIC / "index.html"), include_in_schema=False
        )
    return app
