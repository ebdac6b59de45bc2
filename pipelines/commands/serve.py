"""`drumbeam serve`: the explorer page."""

import argparse
import os
import socket
import sys
import threading
import webbrowser
from contextlib import suppress

from ...models.core.errors import DrumbeamError, UsageError

_DEFAULT_PORT = 8808


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("catalogue", metavar="CATALOGUE", help="the folder or URL that index made")
    parser.add_argument(
        "--port",
        type=int,
        default=_DEFAULT_PORT,
        metavar="N",
        help=f"0 takes any free port (default: {_DEFAULT_PORT})",
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="listen here; there is no log-in (default: 127.0.0.1, this machine only)",
    )
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="also answer to this host name, such as a proxy's; may be repeated",
    )
    parser.add_argument(
        "--max-upload-mb",
        type=int,
        default=100,
        metavar="MB",
        help="the largest file that may be dropped on the page (default: 100)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        advice = "choose another --port or --host"
        raise DrumbeamError(f"can't listen on {host} port {port} ({error}); {advice}") from error
    # Else a small answer waits 40 ms for the acknowledgement of its own headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _has_desktop() -> bool:
    """With no desktop, `webbrowser` would start a text browser over the server's terminal."""
    has_display = "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    return sys.stdout.isatty() and (has_display or sys.platform != "linux")


def run(arguments: argparse.Namespace) -> int:
    if not 0 <= arguments.port < 2**16:
        raise UsageError(f"--port is {arguments.port}; give 0 to 65535")
    if arguments.max_upload_mb < 0:
        raise UsageError(f"--max-upload-mb is {arguments.max_upload_mb}; give 0 or more")

    import uvicorn

    from ...models.catalogue.reader import Catalogue
    from ...models.io.file_systems import storage_for
    from ..explorer.app import create_app
    from ..explorer.guards import is_loopback, is_wildcard
    from ..explorer.library import Library

    catalogue = Catalogue(arguments.catalogue, storage_for(arguments.catalogue))
    with _listen(arguments.host, arguments.port) as listener:
        library = Library(catalogue)
        app = create_app(
            library,
            host=arguments.host,
            allowed_hosts=arguments.allow_host,
            max_upload_bytes=arguments.max_upload_mb * 10**6,
        )
        bound, port = listener.getsockname()[:2]
        host = "localhost" if is_wildcard(bound) else arguments.host
        address = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        if not is_loopback(bound):
            print(
                "Anyone who can reach this port can play and download the music.", file=sys.stderr
            )
        print(address, flush=True)
        print("Serving the explorer. Press Ctrl-C to stop.", file=sys.stderr)
        if not arguments.no_browser and _has_desktop():
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=3)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
    return 0
