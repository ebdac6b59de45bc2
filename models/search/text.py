"""The one rule by which typed text matches tags and file names."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools

_QUOTES = re.compile("['\"`\u00b4\u02b9-\u02bd\u2018-\u201f\u2032\u2033\u00ab\u00bb\u2039\u203a]")
# Latin, Greek and Cyrillic accents, and what has no width. In other scripts a mark is a letter.
_DROPPED = re.compile("[\u0300-\u036f\u00ad\u200b\u200e\u200f\ufeff'\"`]")
# Unicode decomposes none of these.
_PLAIN = {"æ": "ae", "œ": "oe", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "ł": "l", "ħ": "h"}
_PLAIN |= {"\u0131": "i"} | dict.fromkeys("\u2010\u2012\u2013\u2014\u2015\u2212", "-")
_NOT_UTF8 = re.compile("[\ud800-\udfff]")
_NOT_PLAIN = re.compile(f"[{''.join(_PLAIN)}]")


def fold(text: str) -> str:
    """Text with no case, accents or quotation marks, and with plain dashes.

    >>> fold("Can\u2019t Stop Bj\u00f6rk")
    'cant stop bjork'
    """
    text = _as_stored(text)
    letters = _DROPPED.sub("", unicodedata.normalize("NFKD", _QUOTES.sub("", text)).casefold())
    return unicodedata.normalize("NFC", _NOT_PLAIN.sub(lambda found: _PLAIN[found[0]], letters))


def _as_stored(text: str) -> str:
    """Text as `source` shows a name that isn't UTF-8."""
    return _NOT_UTF8.sub(lambda found: rf"\x{ord(found[0]) & 255:02x}", text)


def folded(texts: pa.Array | pa.ChunkedArray) -> pa.Array:
    """`fold` of each text, for matching and sorting. Nulls stay null."""
    texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    lower = pc.ascii_lower(texts)
    # Nearly all tags are done by now, and the rest are worth Python's time.
    others = pc.match_substring_regex(lower, "[^\\x00-\\x7f]|['\"`]").fill_null(False)
    replacements = pa.array([fold(text) for text in lower.filter(others).to_pylist()], texts.type)
    return pc.replace_with_mask(lower, others, replacements)


def has_words(folded_texts: pa.Array | pa.ChunkedArray, typed: str) -> Bools:
    """Which of some folded texts hold every word typed, in any order, whole or as a part."""
    words = set(fold(typed).split())
    passed = np.ones(len(folded_texts), bool)
    # The dash of "artist - title" is no word. The longest word leaves the fewest texts to read.
    for word in sorted(words - {"-"} or words, key=len, reverse=True):
        found = pc.match_substring_regex(folded_texts, literal(word)).fill_null(False)
        passed[passed] = found.to_numpy(zero_copy_only=False)
        folded_texts = folded_texts.filter(found)
        if len(folded_texts) == 0:
            break
    return passed


def literal(text: str) -> str:
    """A regular expression for Arrow that matches just this text."""
    return "".join(rf"\x{{{ord(character):x}}}" for character in _as_stored(text))
