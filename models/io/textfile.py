"""Read lists and label files as people save them."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import BadFileError
from .codepages import legacy_encoding

# The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of its digits, slashes and line ends.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > max(len(data) / 20, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode_text(data: bytes, name: str) -> str:
    """Text in UTF-8, -16, -32 or a legacy encoding, with no marks and `\\n` for every line end."""
    declared = _declared_encoding(data)
    try:
        text = data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        if declared:
            cause = f"byte {error.start} is not valid {declared.upper()}; save the file as UTF-8"
            raise BadFileError(name, cause) from error
        text = data.decode(legacy_encoding(data))
    # DOS ends a file with Ctrl-Z, and files joined with `cat` have marks in the middle.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise BadFileError(name, "this is not a text file; save it as plain text in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | Path) -> str:
    """The text of a local file, as `decode_text` gives it."""
    return decode_text(Path(path).read_bytes(), str(path))


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is neither blank nor a `#` comment, stripped, after its number from 1."""
    for number, line in enumerate(text.split("\n"), 1):
        if (content := line.strip()) and not content.startswith("#"):
            yield number, content
