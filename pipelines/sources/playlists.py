"""Read a playlist (M3U, PLS, XSPF, WPL or ASX), or a text file with a path on each line."""

import os
import posixpath
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import PurePath
from urllib.parse import unquote_to_bytes
from xml.etree import ElementTree

from ...models.core.errors import BadFileError
from ...models.io.storage import absolute, is_url
from ...models.io.textfile import decode_text

_PLS = re.compile(r"^\s*\[playlist\]\s*$", re.IGNORECASE | re.MULTILINE)
_PLS_ENTRY = re.compile(r"^[ \t]*file\d+[ \t]*=[ \t]*(\S.*)", re.IGNORECASE | re.MULTILINE)
_XML = re.compile(r"\s*<(\?xml|\?[wz]pl|!--|playlist|smil|asx)", re.IGNORECASE)
_BARE_AMPERSAND = re.compile(r"&(?!(amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)(?![^<]*\]\]>)")
_XML_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_FILE_URL = re.compile(r"file:(//localhost(?=/)|//|(?=/))", re.IGNORECASE)

_Entry = list[str]
"""The ways in which a list names one file, the likeliest first."""


def entries(data: bytes, list_path: str) -> Iterator[Iterator[str]]:
    """For each entry, the absolute paths that it may mean, the likeliest first."""
    text = decode_text(data, list_path)
    folder = os.path.dirname(list_path)
    if _XML.match(text):
        listed = _xml_entries(text, list_path)
    elif _PLS.search(text):
        listed = ([name.strip()] for name in _PLS_ENTRY.findall(text))
    else:
        listed = _line_entries(text, data, folder)
    names_in = cache(_names_by_folded)
    for entry in listed:
        respelled = (_as_stored(path, names_in) for path in _meanings(entry, folder))
        yield chain(_meanings(entry, folder), filter(None, respelled))


def _line_entries(text: str, data: bytes, folder: str) -> Iterator[_Entry]:
    # A list made by `find` holds each name's own bytes, whatever their encoding.
    raw_lines = [] if b"\0" in data else data.splitlines()
    for number, line in enumerate(text.split("\n")):
        name = _on_disk(line.strip())
        if name and (name[0] != "#" or os.path.isfile(os.path.join(folder, name))):
            yield [name, *map(os.fsdecode, raw_lines[number : number + 1])]


def _xml_entries(text: str, list_path: str) -> Iterator[_Entry]:
    try:
        root = ElementTree.fromstring(_BARE_AMPERSAND.sub("&amp;", text.strip()))
    except ElementTree.ParseError as error:
        raise BadFileError(list_path, f"it is not well-formed XML: {error}") from error

    def kind(element: ElementTree.Element) -> str:
        return element.tag.rpartition("}")[2].lower()

    base = root.get(_XML_BASE, "").rpartition("/")[0]
    for element in root.iter():
        if kind(element) == "track":
            urls = [(each.text or "").strip() for each in element if kind(each) == "location"]
            urls = [f"{base}/{u}" if base and not re.match(r"/|\w+:", u) else u for u in urls if u]
            # A track that has only a title is then reported as missing.
            titles = [each.text for each in element if kind(each) == "title" and each.text]
            names = [name for u in urls for name in (u if ":" in u else _unquoted(u), u)]
            yield names or titles or ["a track with no location"]
        elif kind(element) in ("media", "ref"):
            yield [value for key, value in element.items() if key.lower() in ("src", "href")]


def _on_disk(text: str) -> str:
    """A name that the locale can't spell, as under cron, is looked for in UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="surrogateescape"))
    return text


def _unquoted(text: str) -> str:
    return os.fsdecode(unquote_to_bytes(os.fsencode(_on_disk(text))))


def from_file_url(text: str) -> str:
    """The path of a `file://` URL. Other text is left as it is."""
    if not (scheme := _FILE_URL.match(text)):
        return text
    path = _unquoted(text[scheme.end() :])
    return path.removeprefix("/") if os.path.splitdrive(path[1:])[0] else path


def _spellings(text: str) -> Iterator[str]:
    yield from_file_url(text)
    if scheme := _FILE_URL.match(text):
        yield text[scheme.end() :]
    elif not is_url(text):
        plain = text.strip('"').replace("\\", "/")
        yield plain
        yield _on_disk(unicodedata.normalize("NFC", plain))
        yield _on_disk(unicodedata.normalize("NFD", plain))
        yield _unquoted(plain)


def _meanings(entry: _Entry, folder: str) -> Iterator[str]:
    tried = set()
    for start in [folder] if is_url(folder) else [folder, os.curdir]:
        for spelling in (each for name in entry for each in _spellings(_on_disk(name))):
            if "\0" not in spelling and (path := _resolve(spelling, start)) not in tried:
                tried.add(path)
                yield path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _names_by_folded(folder: str) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    with suppress(OSError):
        for name in os.listdir(folder):
            names.setdefault(_folded(name), []).append(name)
    return names


def _as_stored(path: str, names_in: Callable[[str], dict[str, list[str]]]) -> str | None:
    """The one local path that Windows or macOS would open: they ignore case and accents' form."""
    if is_url(path):
        return None
    found, *names = PurePath(path).parts
    for name in names:
        if not os.path.lexists(os.path.join(found, name)):
            if len(matches := names_in(found).get(_folded(name), [])) != 1:
                return None
            name = matches[0]
        found = os.path.join(found, name)
    return found


def _resolve(path: str, folder: str) -> str:
    if is_url(path) or os.path.isabs(path) or path.startswith("~/"):
        return absolute(path)
    if is_url(folder):
        scheme, _, rest = folder.partition("://")
        return f"{scheme}://{posixpath.normpath(posixpath.join(rest, path))}"
    return os.path.abspath(os.path.join(folder, path))
