"""A file's tags, as clean text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..io.codepages import legacy_encoding

MAX_TAG_CHARACTERS = 1000

_KEYS = {
    "title": ("title", "name"),
    "artist": ("artist", "author", "album_artist", "albumartist", "performer"),
    "album": ("album",),
    "genre": ("genre",),
}
# Text that is valid as it stands is read anew only on strong evidence.
_VALID_TEXT_BITS = 6
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]+")


@dataclass(frozen=True)
class Tags:
    """What a file says about itself. A missing or empty tag is None."""

    title: str | None = None
    artist: str | None = None
    album: str | None = None
    genre: str | None = None


def tags_from(metadata: Iterable[Mapping[str, str]]) -> Tags:
    """The tags in FFmpeg's dictionaries, first come first served.

    Bytes that are not UTF-8 are expected as `surrogateescape` leaves them.
    """
    found: dict[str, str] = {}
    for dictionary in metadata:
        lowered = {key.lower(): value for key, value in dictionary.items() if value.strip()}
        for field, keys in _KEYS.items():
            if values := [lowered[key] for key in keys if key in lowered]:
                found.setdefault(field, values[0][: 4 * MAX_TAG_CHARACTERS])
    return Tags(**{field: _cleaned(text) for field, text in _recoded(found).items()})


def _recoded(texts: dict[str, str]) -> dict[str, str]:
    """Read again the tags that are raw bytes, or bytes that a tagger declared to be Latin-1."""
    recoded = dict(texts)
    legacy: dict[str, bytes] = {}
    western_bits = _VALID_TEXT_BITS
    for field, text in texts.items():
        if re.search("[\udc80-\udcff]", text):
            data = re.sub("[\ud800-\udc7f\udd00-\udfff]", "", text).encode(errors="surrogateescape")
            western_bits = 0
        elif max(text) <= "\xff":
            data = text.encode("latin-1")
        else:
            continue
        try:
            recoded[field] = data.decode()
        except UnicodeDecodeError as error:
            # A field of fixed width may end in the middle of a character.
            if error.reason == "unexpected end of data" and not data[: error.start].isascii():
                recoded[field] = data[: error.start].decode()
            else:
                legacy[field] = data
    if legacy:
        encoding = legacy_encoding(b" ".join(legacy.values()), western_bits=western_bits)
        recoded |= {field: data.decode(encoding, "replace") for field, data in legacy.items()}
    return recoded


def _cleaned(text: str) -> str | None:
    printable = _UNPRINTABLE.sub(" ", text).strip()
    return unicodedata.normalize("NFC", printable)[:MAX_TAG_CHARACTERS] or None
