"""Guess the legacy encoding of a few words.

General detectors need a paragraph, and a title or a file name has ten bytes. Here each reading
is priced in bits by a rough model of each language that uses the encoding, and the cheapest wins.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

_SAMPLE_WORDS = 200
_SAMPLE_CHARACTERS = 4000
_ASCII_BITS = 4
_FOREIGN_LETTER_BITS = 12
_FOREIGN_WORD_BITS = 4
_UNLIKELY_BITS = 6
_COMMON_SIGNS = frozenset("‘’“”„–—…«»°·©®™€×№¡¿´،؟\xa0")
_VOWEL = "[aeiouyàáâãäåæèéêëìíîïòóôõöøùúûüýăąęěőůűıāēėīįūų]"
_CONSONANT = "[b-df-hj-np-tv-xzçćčďðđğģķļłľńňņñřśşšßţťþźżž]"
_UNLIKELY_LATIN = re.compile(
    rf"(?<={_VOWEL})(?![a-z]){_VOWEL}(?={_VOWEL})|(?<=[aeo])[èæøòìïê]"
    rf"|(?<={_CONSONANT})[ćčďđğňřşţť](?=[bcdfghjmnpqstwxz])"
)


@dataclass(frozen=True)
class _Language:
    """Its letters beyond ASCII, the commonest first, and spellings that it hardly ever has."""

    letters: str
    unlikely: str

    @cached_property
    def letter_bits(self) -> dict[str, float]:
        count = len(self.letters)
        first, spread = (3.5, 3.0) if count < 20 else (math.log2(count) - 1.9, 5.5)
        return {letter: first + spread * n / count for n, letter in enumerate(self.letters)}

    def bits(self, word: str) -> float:
        """The price of a word's letters beyond ASCII, in lower case."""
        letters = (c for c in word if not c.isascii() and _is_letter(c))
        odd = len(re.findall(self.unlikely, word)) * _UNLIKELY_BITS
        return odd + sum(self.letter_bits.get(c, _FOREIGN_LETTER_BITS) for c in letters)


_WESTERN = (
    _Language(
        "éèàêçôîâûùïëœ",
        r"à\w|ù\w|[èêîûôâ]\b|\bè\w|ç[^aou]|è[aeiou]|[wk]|j[^aeiouàéèâ]|è\w*[aiou]\b",
    ),  # French
    _Language("üäöß", r"\bß"),  # German
    _Language("óíáéñúüºª", r"\bñ|ñ(?![aeiouáéíóú])|[wk]|[ºª]\w"),  # Spanish
    _Language(
        "ãçáéíóêõúâôàºª", r"õ(?!e)|ã(?![oe])(?<!nhã)(?<!rmã)(?<!açã)|ç[^aouãõáú]|[ºª]\w|k|w"
    ),  # Portuguese
    _Language("àèùòìé", r"[àèùòì]\w"),  # Italian
    _Language("óéàíèçòúïü", r"[èò][aeiou]|[kwz]|j[^aeiouàéèóò]|[ln]j"),  # Catalan
    _Language("äåöé", r"w|z"),  # Swedish and Finnish
    _Language("åøæé", r"[æø][aiou]|æ\b|[ptdk]ø[eí]|[cwz]"),  # Danish and Norwegian
    _Language("ðáíóéþæöúý", r"\bð|\Bþ|[cqwzçü]|\w\wý\b|ý\w*ý|[bdhjkmnpstv]ð"),  # Icelandic
    _Language("ëéïèç", r"è(?![rm]e)"),  # Dutch and Albanian
    _Language("äõüöšž", r"õ\b|[cqwxyz]"),  # Estonian
)
_CENTRAL = (
    _Language("łęąóżśćńź", r"\b[ęąń]|[vqx]"),  # Polish
    _Language("íáěéřýčžšůúňťďó", r"\b[ěýů]|[wqx]"),  # Czech
    _Language("áíýčéžšúľťôňäďóĺŕ", r"\bý|[wqx]"),  # Slovak
    _Language("éáöóőüíúű", r"[wqx]"),  # Hungarian
    _Language("čšžćđ", r"[wqxy]"),  # Croatian, Serbian and Slovene
    _Language("ăţşîâ", r"[kwqy]"),  # Romanian
)
_TURKISH = (_Language("ıüşçğöâî", r"\bğ|[wqx]"),)
_BALTIC = (
    _Language("ėšųžįąūčę", r"[wqx]"),  # Lithuanian
    _Language("āēīšūņļžķģč", r"[wqxy]"),  # Latvian
)
# Windows writes most of its tones as marks of their own.
_VIETNAMESE = (
    _Language(
        "\u0323ôêđưàáơ\u0309\u0301\u0300âăóíúù\u0303é",
        r"[fjwz]|[a-z]{7}|(?<![aeiouyôêươâă])[\u0300-\u0323]",
    ),
)
_CYRILLIC = (
    _Language(
        "оаеинтрслвкмдпуяыьбгзчйжхшюцфёщэъ",
        r"\b[ьыъ]|[аеиоуыэюя][ьыъ]|[^\Wаеиоуыэюяё]й|[^\Wаеиоуыэюяёьъ]{5}",
    ),  # Russian
    _Language("оаніивртескдлмупязьбгйчхцжюшїєфщґ", r"\b[ьи]|[^\Wаеиоуіїєюя]й"),  # Ukrainian
    _Language("аоеинтрсвлкдпмзяъубгчјцжшйщхфњљћюђџќѓ", r"\bъ|[^\Wаеиоуъюя]й"),  # Bulgarian, Serbian
)
_GREEK = (
    _Language("αοτιενσρηκπμυλςάίόέγδήωύχθφώβξζψϊΐϋ", r"ς\w|σ\b(?<=\w\w)|[άέήίόύώ]\w*[άέήίόύώ]"),
)
_HEBREW = (_Language("יוהלרתאמבשנםדעקחפסכןגטצזךףץ", r"[םןךףץ]\w|[מנכצ]\b"),)
_ARABIC = (_Language("اليمونرتبةدعسفهكقحأجشطصخإزىضغذثئءکآپگچظؤژ", r"[ةى]\w|\b[ةىئؤ]"),)
_THAI = (
    _Language(
        "านรอกเง่มัย้ลวดีทสตะิปบคหแพขจไใชุื็โูำ์ถผึศซษธณภญฟๆฉฐฝ๊ฮฤฏฎ๋ฒฬฆฑฯฌ",
        r"(?<![ก-ฮ])[ัิ-ู็]|(?<![ก-ฮัิ-ู])[่-์]|(?<![ก-ฮ่-๋า])[ะาำ]|[เ-ไ](?![ก-ฮ])",
    ),
)


def _is_letter(character: str) -> bool:
    return unicodedata.category(character)[0] in "LM"


def _is_ascii_letter(character: str) -> bool:
    return character.isascii() and character.isalpha()


def _contexts(text: str) -> list[tuple[str, str, str]]:
    """Each character beyond ASCII, between its neighbours."""
    triples = zip(f" {text}", text, f"{text[1:]} ", strict=False)
    return [triple for triple in triples if not triple[1].isascii()]


def _alphabetic(languages: Sequence[_Language], text: str, *, latin: bool) -> float:
    """Accented letters stand among plain ones. Those of other alphabets make whole words."""
    bits = 0.0
    for before, character, after in _contexts(text):
        if not _is_letter(character):
            inside = _is_letter(before) + _is_letter(after)
            if character == "£" and after.isdigit():
                bits += 4
            elif character in _COMMON_SIGNS:
                bits += 8 + 6 * (inside == 2 and character not in "’´·–—")
            else:
                bits += 11 + 4 * inside
            continue
        bits += 8 * (before.islower() and character.isupper())
        bits += 4 * (before.isupper() and character.isupper() and after.islower())
        bits += 0.6 * character.isupper()
        if latin:
            bits += 2 * (not before.isascii())
            among_plain = any(map(_is_ascii_letter, before + after)) or (before + after).isascii()
            bits += 4 * (not among_plain)
            bits += 6 * (before.isupper() and character.islower() and after.isupper())
        else:
            bits += 8 * any(c.isascii() and c.isalnum() for c in before + after)
    words = text.replace("İ", "ı").lower().split()
    if latin:
        bits += _UNLIKELY_BITS * len(_UNLIKELY_LATIN.findall(" ".join(words)))
    else:
        bits += 4 * text[:1].islower()
    prices = [[language.bits(word) for language in languages] for word in words]
    # A title and its artist, or the names in a list, need not share a language.
    return bits + min(
        sum(min(word[main], min(word) + _FOREIGN_WORD_BITS) for word in prices)
        for main in range(len(languages))
    )


def _east_asian(encoding: str, first: bytes, last: bytes, common_bits: float, text: str) -> float:
    """Each of these standards puts its everyday characters in one range of codes."""
    bits = 0.0
    for before, character, after in _contexts(text):
        code = character.encode(encoding, "replace")
        extension = encoding in ("gbk", "cp949") and code[-1] < 0xA1
        bits += 6 * (_is_ascii_letter(before) or _is_ascii_letter(after))
        if encoding in ("cp932", "euc-jp") and "\u3041" <= character <= "\u30fc":
            bits += 7
        elif len(code) == 2 and first <= code <= last and not extension:
            bits += _COMMONEST_BITS if character in _COMMONEST else common_bits
        else:
            bits += 12 if "\u3000" <= character <= "\u3011" or len(code) == 1 else 18
    return bits


# The same two bytes are often an everyday character in China and in Korea, but seldom one of these.
_COMMONEST = frozenset(
    "이다는의에가을하고지리기사서한로아나그어도자시대스라니를은수인마일정내해요보오미우여주만구전랑노래너날"
    "的一是不了我你人在有心天爱愛情歌中大上来來小月花风風之想生年好日子水夜光星梦夢国國美海山雨春"
)
_COMMONEST_BITS = 7.5

_latin, _other = partial(_alphabetic, latin=True), partial(_alphabetic, latin=False)
# Each encoding, with the bits that choosing it costs and the price of a text's characters.
_MODELS: dict[str, tuple[float, Callable[[str], float]]] = {
    "cp1252": (0, partial(_latin, _WESTERN)),
    "cp1250": (2, partial(_latin, _CENTRAL)),
    "iso8859-2": (5, partial(_latin, _CENTRAL)),
    "cp1254": (1, partial(_latin, _TURKISH)),
    "cp1257": (3, partial(_latin, _BALTIC)),
    "cp1258": (6, partial(_latin, _VIETNAMESE)),
    "cp1251": (3, partial(_other, _CYRILLIC)),
    "koi8-u": (7, partial(_other, _CYRILLIC)),
    "cp866": (8, partial(_other, _CYRILLIC)),
    "cp1253": (6, partial(_other, _GREEK)),
    "cp1255": (4, partial(_other, _HEBREW)),
    "cp1256": (5, partial(_other, _ARABIC)),
    "cp874": (4, partial(_other, _THAI)),
    "cp932": (4, partial(_east_asian, "cp932", b"\x88\x9f", b"\x98\x72", 10)),
    "euc-jp": (9, partial(_east_asian, "euc-jp", b"\xb0\xa1", b"\xcf\xd3", 10)),
    "gbk": (4, partial(_east_asian, "gbk", b"\xb0\xa1", b"\xd7\xf9", 10)),
    "cp949": (5, partial(_east_asian, "cp949", b"\xb0\xa1", b"\xc8\xfe", 9.6)),
    "cp950": (6, partial(_east_asian, "cp950", b"\xa4\x40", b"\xc6\x7e", 10.3)),
}


def legacy_encoding(data: bytes, *, western_bits: float = 0) -> str:
    """The likeliest encoding of text that is not UTF-8.

    Another encoding must beat the Western one by `western_bits`.
    """
    # Whole words, so that the sample cuts no character in two.
    words = [word for word in re.split(rb"[\0-\x2f]+", data) if not word.isascii()]
    sample = b" ".join(words[:_SAMPLE_WORDS])
    costs = {"latin-1": math.inf}
    for encoding, (choice_bits, price) in _MODELS.items():
        try:
            data.decode(encoding)
            text = sample.decode(encoding)[:_SAMPLE_CHARACTERS]
        except UnicodeDecodeError:
            continue
        if any(unicodedata.category(c) in ("Cc", "Co") and not c.isascii() for c in text):
            continue
        cost = price(text) + _ASCII_BITS * sum(map(str.isascii, text))
        costs[encoding] = cost + choice_bits - western_bits * (encoding == "cp1252")
    return min(costs, key=costs.__getitem__)
