"""Read an M3U playlist, or a text file with a path on each line."""

import os
import posixpath
import unicodedata
from collections.abc import Iterator
from urllib.parse import unquote_to_bytes

from ...models.io.storage import absolute, is_url
from ...models.io.textfile import decode_text


def entries(data: bytes, list_path: str) -> Iterator[Iterator[str]]:
    """For each entry, the absolute paths that it may mean, the likeliest first."""
    lines = decode_text(data, list_path).split("\n")
    # A list made by `find` holds each name's own bytes, whatever their encoding.
    raw_lines = [] if b"\0" in data else data.splitlines()
    folder = os.path.dirname(list_path)
    for number, line in enumerate(lines):
        text = _on_disk(line.strip())
        if not text or (text[0] == "#" and not os.path.isfile(os.path.join(folder, text))):
            continue
        raw = os.fsdecode(raw_lines[number]) if number < len(raw_lines) else text
        yield _meanings(text, raw, folder)


def _on_disk(text: str) -> str:
    """A name that the locale can't spell, as under cron, is looked for in UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="surrogateescape"))
    return text


def from_file_url(text: str) -> str:
    """The path of a `file://` URL. Other text is left as it is."""
    if not text.lower().startswith("file://"):
        return text
    path = os.fsdecode(unquote_to_bytes(os.fsencode(text[7:].removeprefix("localhost"))))
    return path.removeprefix("/") if os.path.splitdrive(path[1:])[0] else path


def _spellings(text: str, raw: str) -> Iterator[str]:
    yield from_file_url(text)
    if is_url(text):
        if text.lower().startswith("file://"):
            yield text[7:]
        return
    yield raw
    plain = text.strip('"').replace("\\", "/")
    yield plain
    yield _on_disk(unicodedata.normalize("NFC", plain))
    yield _on_disk(unicodedata.normalize("NFD", plain))
    yield os.fsdecode(unquote_to_bytes(os.fsencode(plain)))


def _meanings(text: str, raw: str, folder: str) -> Iterator[str]:
    tried = set()
    for start in [folder] if is_url(folder) else [folder, os.curdir]:
        for spelling in _spellings(text, raw):
            if (path := _resolve(spelling, start)) not in tried and "\0" not in path:
                tried.add(path)
                yield path


def _resolve(path: str, folder: str) -> str:
    if is_url(path) or os.path.isabs(path) or path.startswith("~/"):
        return absolute(path)
    if is_url(folder):
        scheme, _, rest = folder.partition("://")
        return f"{scheme}://{posixpath.normpath(posixpath.join(rest, path))}"
    return os.path.abspath(os.path.join(folder, path))
