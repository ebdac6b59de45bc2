"""Guess the legacy encoding of a few words.

General detectors need a paragraph, and a title or a file name has ten bytes. Here each reading
is priced in bits by a rough model of its script, and the cheapest wins.
"""

import unicodedata
from collections.abc import Callable

_SAMPLE_WORDS = 200
_ASCII_BITS = 4
_COMMON_LETTERS = frozenset(
    "éèêàáâãäåçíñóöøúüßąęłńśżćčěřšžőű" + "оеаинтсрвлкмдпу" + "αοιετσνηυρπκμλς"
)
_COMMON_SIGNS = frozenset("‘’“”–—…«»°·©®\xa0")


def _is_ascii_letter(character: str) -> bool:
    return character.isascii() and character.isalpha()


def _letter_bits(before: str, character: str) -> float:
    if not character.isalpha():
        return 8 if character in _COMMON_SIGNS else 11 + 4 * before.isalpha()
    bits = 4.0 if character.lower() in _COMMON_LETTERS else 6.5
    return bits + 8 * (before.islower() and character.isupper())


def _latin(before: str, character: str, _after: str) -> float:
    """Accented letters stand among plain ones."""
    return _letter_bits(before, character) + 4 * (not before.isascii())


def _alphabet(before: str, character: str, after: str) -> float:
    """Cyrillic and Greek letters make whole words."""
    mixed = _is_ascii_letter(before) or _is_ascii_letter(after)
    return _letter_bits(before, character) + 8 * (mixed and character.isalpha())


def _east_asian(
    encoding: str, first: bytes, last: bytes, common_bits: float
) -> Callable[[str, str, str], float]:
    """Each of these standards puts its everyday characters in one range of codes."""

    def bits(before: str, character: str, after: str) -> float:
        code = character.encode(encoding, "replace")
        mixed = 6 * (_is_ascii_letter(before) or _is_ascii_letter(after))
        if encoding == "cp932" and "\u3041" <= character <= "\u30fc":
            return 7 + mixed
        extension = encoding in ("gbk", "cp949") and code[-1] < 0xA1
        if len(code) == 2 and first <= code <= last and not extension:
            return common_bits + mixed
        return (12 if "\u3000" <= character <= "\u3011" or len(code) == 1 else 18) + mixed

    return bits


# Each encoding, with the bits that choosing it costs and the price of a character in its context.
_MODELS: dict[str, tuple[float, Callable[[str, str, str], float]]] = {
    "cp1252": (0, _latin),
    "cp1250": (8, _latin),
    "cp1251": (4, _alphabet),
    "koi8-r": (8, _alphabet),
    "cp1253": (8, _alphabet),
    "cp932": (4, _east_asian("cp932", b"\x88\x9f", b"\x98\x72", 10)),
    "gbk": (4, _east_asian("gbk", b"\xb0\xa1", b"\xd7\xf9", 10)),
    "cp949": (6, _east_asian("cp949", b"\xb0\xa1", b"\xc8\xfe", 9.4)),
    "cp950": (6, _east_asian("cp950", b"\xa4\x40", b"\xc6\x7e", 10.5)),
}


def legacy_encoding(data: bytes, *, western_bits: float = 0) -> str:
    """The likeliest encoding of text that is not UTF-8.

    Another encoding must beat the Western one by `western_bits`.
    """
    # Whole words, so that the sample cuts no character in two.
    words = [word for word in data.split() if not word.isascii()]
    sample = b" ".join(words[:_SAMPLE_WORDS])
    costs = {"latin-1": float("inf")}
    for encoding, (choice_bits, price) in _MODELS.items():
        try:
            data.decode(encoding)
            text = sample.decode(encoding)
        except UnicodeDecodeError:
            continue
        if any(unicodedata.category(c) in ("Cc", "Co") and not c.isascii() for c in text):
            continue
        contexts = zip(f" {text}", text, f"{text[1:]} ", strict=False)
        cost = sum(_ASCII_BITS if each[1].isascii() else price(*each) for each in contexts)
        costs[encoding] = cost + choice_bits - western_bits * (encoding == "cp1252")
    return min(costs, key=costs.__getitem__)
