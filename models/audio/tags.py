"""A file's tags, as clean text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..io.codepages import legacy_encoding

MAX_TAG_CHARACTERS = 1000

Fields = dict[str, list[str]]
"""All of a file's text tags, by their names as Vorbis comments, in lower case."""

_KEYS = {
    "title": ("title", "name"),
    "artist": ("artist", "author", "album_artist", "albumartist", "performer"),
    "album": ("album",),
    "genre": ("genre",),
}
# A value of another form counts as missing, so that the next tag in the file may give it.
_YEAR = re.compile(r"(?<!\d)(1[0-9]{3}|20[0-9]{2})(?=\D|$|\d{4}(?!\d))")
_ISRC = re.compile(r"\b([A-Z]{2})[- ]?([A-Z0-9]{3})[- ]?([0-9]{2})[- ]?([0-9]{5})\b")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_BPM = re.compile(r"\s*([0-9]{1,3}([.,][0-9]+)?)(?![0-9])")
# Text that is valid as it stands is read anew only on strong evidence.
_VALID_TEXT_BITS = 3
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]+")


@dataclass(frozen=True)
class Tags:
    """What a file says about itself. A missing or empty tag is None."""

    title: str | None = None
    artist: str | None = None
    album: str | None = None
    genre: str | None = None
    year: int | None = None
    isrc: str | None = None
    musicbrainz_id: str | None = None
    tagged_bpm: float | None = None


def tags_of(fields: Fields) -> Tags:
    """The tags among a file's fields. Several artists or genres are joined by semicolons."""
    several = {
        key: ";".join(fields[key]) for key in ("artist", "albumartist", "genre") if key in fields
    }
    return tags_from([{key: values[0] for key, values in fields.items()} | several])


def tags_from(metadata: Iterable[Mapping[str, str]]) -> Tags:
    """The tags in dictionaries of text, first come first served.

    Bytes that are not UTF-8 are expected as `surrogateescape` leaves them.
    """
    lowered = [{k.lower(): v for k, v in each.items() if v.strip()} for each in metadata]

    def values(*keys: str) -> list[str]:
        return [each[k][: 4 * MAX_TAG_CHARACTERS] for each in lowered for k in keys if k in each]

    found = {field: given[0] for field, keys in _KEYS.items() if (given := values(*keys))}
    texts = {field: _cleaned(text) for field, text in recoded(found).items()}
    years = (
        int(m[1]) for text in values("date", "year", "originaldate") if (m := _YEAR.search(text))
    )
    isrcs = ("".join(m.groups()) for text in values("isrc") if (m := _ISRC.search(text.upper())))
    ids = (m[0] for text in values("musicbrainz_trackid") if (m := _UUID.search(text.lower())))
    bpms = (float(m[1].replace(",", ".")) for text in values("bpm") if (m := _BPM.match(text)))
    return Tags(
        title=texts.get("title"),
        artist=texts.get("artist"),
        album=texts.get("album"),
        genre=texts.get("genre"),
        year=next(years, None),
        isrc=next(isrcs, None),
        musicbrainz_id=next(ids, None),
        tagged_bpm=next(filter(None, bpms), None),
    )


def recoded(texts: dict[str, str]) -> dict[str, str]:
    """Read again the tags that are raw bytes, or bytes that a tagger declared to be Latin-1."""
    read = dict(texts)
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
            read[field] = data.decode()
        except UnicodeDecodeError as error:
            # A field of fixed width may end in the middle of a character.
            if error.reason == "unexpected end of data" and not data[: error.start].isascii():
                read[field] = data[: error.start].decode()
            else:
                legacy[field] = data
    if legacy:
        joined = b" ".join(legacy.values())
        if len(joined) <= 3:  # So few letters are a word in many scripts, and capitals in any.
            western_bits *= 8 if joined.decode("latin-1").isupper() else 4
        encoding = legacy_encoding(joined, western_bits=western_bits)
        read |= {field: data.decode(encoding, "replace") for field, data in legacy.items()}
    return read


def _cleaned(text: str) -> str | None:
    printable = _UNPRINTABLE.sub(" ", text).strip()
    return unicodedata.normalize("NFC", printable)[:MAX_TAG_CHARACTERS] or None
