"""Read an APE tag, of version 1 or 2, which tinytag does not."""

import struct
from collections.abc import Iterator

from .spans import APE_MARK

_KIND_BITS = 0b110


def _items(tag: bytes) -> Iterator[tuple[str, bool, bytes]]:
    """Each item's key, whether it is text, and its value."""
    at = 32 if tag.startswith(APE_MARK) else 0
    while not tag.startswith(APE_MARK, at) and (key_end := tag.find(b"\0", at + 8)) > 0:
        size, flags = struct.unpack_from("<II", tag, at)
        key, at = tag[at + 8 : key_end].decode("latin-1"), key_end + 1 + size
        yield key, not flags & _KIND_BITS, tag[key_end + 1 : at]


def ape_fields(tag: bytes) -> dict[str, list[str]]:
    """The values of each text item. Version 1 has no set encoding, so other bytes are escaped."""
    return {
        key: value.decode(errors="surrogateescape").split("\0")
        for key, is_text, value in _items(tag)
        if is_text
    }


def ape_pictures(tag: bytes) -> Iterator[tuple[str, bytes]]:
    """Each picture's key, such as `Cover Art (Front)`, and its file."""
    for key, is_text, value in _items(tag):
        if not is_text and key.lower().startswith("cover art"):
            yield key, value.partition(b"\0")[2]
