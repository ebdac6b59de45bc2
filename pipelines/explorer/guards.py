"""Keep other sites out. The server has no log-in, so any page in the browser could call it."""

import ipaddress
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; media-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach a server that listens on `host`."""
    address = _address(host)
    return host == "localhost" if address is None else address.is_loopback


def is_wildcard(host: str) -> bool:
    """Whether `host` stands for every address of this machine."""
    address = _address(host)
    return address is not None and address.is_unspecified


def _host_name(header: str) -> str:
    try:
        parts = urlsplit(f"//{header}")
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.netloc == header and "@" not in header else ""


class Guards:
    """Refuse requests for another host name or from another site, and mark every response."""

    def __init__(self, app: ASGIApp, host: str, names: Iterable[str]) -> None:
        self._app = app
        # An attacker can point a name of their own at this machine, but not an address.
        self._any_address = is_wildcard(host)
        own = [socket.gethostname()] if self._any_address else [host]
        self._names = {name.lower() for name in (*_LOOPBACK_NAMES, *own, *names)}

    def _refusal(self, headers: Headers) -> str | None:
        host = headers.get("host", "")
        name = _host_name(host)
        if name not in self._names and not (self._any_address and _address(name)):
            return "This server does not answer to that host name. See its --allow-host option."
        origin = headers.get("origin", f"http://{host}")
        site = headers.get("sec-fetch-site", "none")
        if origin not in (f"http://{host}", f"https://{host}") or site not in (
            "none",
            "same-origin",
        ):
            return "Requests from other sites are refused. Type the address into the address bar."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(Headers(scope=scope))
        app = self._app if refusal is None else JSONResponse({"detail": refusal}, 403)
        await app(scope, receive, send_marked)
