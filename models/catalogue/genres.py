"""Tell when two genre tags are the same genre, however they are spelled."""

import re
import unicodedata
from functools import lru_cache

_SEPARATORS = re.compile(r"[;|\\\x00]|//")
# These stand within one genre's name as often as between two: `Funk / Soul`.
_JOINERS = re.compile(r"[,/]")
_ENUMERATION = re.compile(r",\s*(&|and\s)", re.IGNORECASE)
_AND = re.compile(r"&|\+|(?<=[\s'’-])n(?=[\s'’-])")
_SAME = {
    "dnb": "drumandbass",
    "dandb": "drumandbass",
    "drumnbass": "drumandbass",
    "rnb": "randb",
    "rhythmandblues": "randb",
    "rocknroll": "rockandroll",
}
# What taggers write when they don't know.
_NO_GENRE = {"", "unknown", "unknowngenre", "other", "none", "genre", "undefined", "255"}


def genre_key(name: str) -> str:
    """One genre with no case, accents, spaces or punctuation: `Drum 'n' Bass` is `drumandbass`."""
    letters = _AND.sub("and", unicodedata.normalize("NFKD", name).casefold())
    # Only Latin accents go: in other scripts a mark tells words apart.
    key = "".join(
        character
        for character in letters
        if unicodedata.category(character)[0] in "LNMS" and not "\u0300" <= character <= "\u036f"
    )
    return _SAME.get(key, key)


def genres_in(tag: str | None) -> list[str]:
    """The genres that a tag lists, in its own spelling. `Folk, World, & Country` is one."""
    if tag is None or tag.strip().casefold() == "n/a":
        return []
    names = [
        name.strip()
        for part in _SEPARATORS.split(tag)
        for name in ([part] if _ENUMERATION.search(part) else part.split(","))
    ]
    return [name for name in names if genre_key(name) not in _NO_GENRE]


@lru_cache(maxsize=2**16)
def tag_keys(tag: str) -> frozenset[str]:
    """The keys that a tag answers to: its own, those of its genres, and those of their parts."""
    names = genres_in(tag)
    parts = (part.strip(" &") for name in names for part in _JOINERS.split(name))
    return frozenset(map(genre_key, [tag, *names, *filter(None, parts)]))
