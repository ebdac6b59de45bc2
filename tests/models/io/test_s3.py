"""What S3's reference allows a server to do, and a network too, played from a script."""

import errno
import http.server
import threading
from urllib.parse import parse_qs, urlsplit

import pytest

from drumbeam.models.io import s3
from drumbeam.models.io.file_systems import storage_for
from drumbeam.pipelines.sources import list_sources
from tests.object_store import bucket_name

DATE = "Wed, 15 Jul 2026 12:00:00 GMT"


class Scripted(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass

    def answer(self):
        server = self.server
        server.requests.append((self.command, self.path))
        server.bodies.append(self.rfile.read(int(self.headers.get("Content-Length", 0))))
        status, body, *stated = server.script[min(len(server.requests), len(server.script)) - 1]
        if status is None:
            server.ended.wait()
            return
        self.send_response(status)
        self.send_header("Content-Length", str(stated[0] if stated else len(body)))
        self.send_header("Connection", "close")
        self.send_header("ETag", '"1"')
        self.send_header("Last-Modified", DATE)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)

    do_GET = do_HEAD = do_PUT = answer


@pytest.fixture
def server(monkeypatch):
    """Gives the answers of its `script` in turn, and the last for ever."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.requests, server.bodies, server.ended = [], [], threading.Event()
        server.url = "s3://" + bucket_name(f"http://127.0.0.1:{server.server_port}", monkeypatch)
        server.storage = storage_for(server.url)
        for name in ("READING", "WRITING"):
            monkeypatch.setattr(s3, name, s3.Patience(60, (0, 0)))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.ended.set()
        server.shutdown()


def page(*keys, token=None, more=None):
    time = "<LastModified>2026-07-15T12:00:00.750Z</LastModified>"
    text = "".join(f"<Contents><Key>{key}</Key><Size>5</Size>{time}</Contents>" for key in keys)
    text += f"<IsTruncated>{str(bool(token or more)).lower()}</IsTruncated>"
    text += f"<NextContinuationToken>{token}</NextContinuationToken>" if token else ""
    return 200, f"<ListBucketResult>{text}</ListBucketResult>".encode()


def refusal(status, code):
    return status, f"<Error><Code>{code}</Code><Message>No</Message></Error>".encode()


def test_a_listing_goes_on_past_empty_pages_and_errors(server):
    failure = refusal(500, "InternalError")
    server.script = [page("a", token="2"), page(token="3"), *[failure] * 3, page("b")]
    assert [info.path[-1] for info in server.storage.files(server.url)] == ["a", "b"]
    queries = [parse_qs(urlsplit(path).query) for _, path in server.requests]
    assert [query.get("continuation-token", "-")[0] for query in queries] == [*"-23333"]


@pytest.mark.parametrize(
    "second", [page(more=True), page(token="2"), refusal(404, "NoSuchBucket"), (502, b"")]
)
def test_half_a_listing_shows_no_file_as_gone(server, second):
    server.script = [page("a.mp3", token="2"), second]
    listing = list_sources([server.url])
    assert "can't be listed" in listing.problems[0].cause
    server.script = [(404, b"")]
    assert not listing.is_gone(f"{server.url}/b.mp3")


def test_a_listing_and_a_look_up_give_one_time(server):
    server.script = [page("a"), (200, b"sound")]
    [listed] = server.storage.files(server.url)
    assert listed == server.storage.stat(listed.path)
    assert listed.modified_ns == 1784116800 * 10**9


def test_a_prefix_is_listed_where_its_own_name_is_forbidden(server):
    server.script = [(403, b""), page("music/a.mp3")]
    listing = list_sources([f"{server.url}/music"])
    assert (len(listing.files), listing.problems) == (1, [])


@pytest.mark.parametrize(
    ("answer", "requests", "number", "words"),
    [
        (refusal(500, "InternalError"), 6, errno.EIO, "InternalError"),
        (refusal(403, "InvalidObjectState"), 1, errno.EACCES, "InvalidObjectState"),
        (refusal(412, "PreconditionFailed"), 1, errno.EAGAIN, "replaced"),
        ((206, b"sou"), 1, errno.EAGAIN, "replaced"),
        ((206, b"sou", 5), 3, errno.EIO, "read"),
    ],
)
def test_a_bad_object_costs_a_few_requests(server, answer, requests, number, words):
    server.script = [(200, b"sound"), answer]
    with pytest.raises(OSError, match=words) as caught, server.storage.open(f"{server.url}/a") as f:
        f.read()
    assert (caught.value.errno, caught.value.filename) == (number, f"{server.url}/a")
    assert len(server.requests) == 1 + requests


def test_a_download_that_breaks_off_is_made_again(server):
    server.script = [(200, b"sound"), (206, b"so", 5), (206, b"sound")]
    with server.storage.local_copy(f"{server.url}/a") as copy:
        assert copy.read_bytes() == b"sound"


def test_a_silent_server_is_given_up(server, monkeypatch):
    monkeypatch.setattr(s3, "READING", s3.Patience(0.1, (0, 0)))
    server.script = [(None, b"")]
    with pytest.raises(OSError, match="timeout"):
        server.storage.read(f"{server.url}/a")
    assert len(server.requests) <= 2


def test_an_upload_is_made_again_whole_unless_the_store_is_full(server):
    server.script = [*[refusal(500, "InternalError")] * 3, (200, b""), (507, b"")]
    server.storage.write(f"{server.url}/a", b"sound")
    assert server.bodies == [b"sound"] * 4
    with pytest.raises(OSError) as caught:
        server.storage.write(f"{server.url}/a", b"sound")
    assert caught.value.errno == errno.ENOSPC
