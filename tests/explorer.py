"""An explorer on a loopback port, and Chromium to look at it."""

import shutil
import socket
import threading
from contextlib import contextmanager

import uvicorn

from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.pipelines.explorer.app import create_app
from drumbeam.pipelines.explorer.library import Library

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MAX_UPLOAD_BYTES = 2_000_000

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


@contextmanager
def serving(catalogue, host="127.0.0.1", allowed_hosts=()):
    """The address of a server in a thread. It is on loopback, whatever its guards are told."""
    library = Library(Catalogue(catalogue))
    app = create_app(
        library, host=host, allowed_hosts=allowed_hosts, max_upload_bytes=MAX_UPLOAD_BYTES
    )
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def chromium(microphone=None):
    """`microphone` is a WAV file, which the browser hears again and again."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = [*_OFFLINE, "--disable-gpu", "--use-fake-device-for-media-stream"]
        flags += [f"--use-file-for-fake-audio-capture={microphone}"] if microphone else []
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        yield browser
        browser.close()
