"""How often tags in a legacy code page are read rightly, and Western ones left alone.

The texts are translations of two to 30 characters, from the gettext catalogues of the system.
chardet is the baseline, if it is installed.
"""

import argparse
import gettext
import random
import re
from importlib.util import find_spec
from pathlib import Path

from drumbeam.models.audio.tags import recoded

LANGUAGES = {
    "cp1252": "fr de es pt it ca sv fi da is nl et",
    "cp1250": "pl cs sk hu hr sl",
    "iso8859-2": "pl cs",
    "cp1254": "tr",
    "cp1257": "lt lv",
    "cp1251": "ru uk bg sr",
    "koi8-r": "ru",
    "cp866": "ru",
    "cp1253": "el",
    "cp1255": "he",
    "cp1256": "ar",
    "cp874": "th",
    "cp932": "ja",
    "euc-jp": "ja",
    "gbk": "zh_CN",
    "cp950": "zh_TW",
    "cp949": "ko",
}
DOMAINS = ("iso_3166-1", "gtk30", "shared-mime-info", "xkeyboard-config")


def phrases(folder, language, encoding):
    found = set()
    for domain in DOMAINS:
        translation = gettext.translation(domain, folder, [language], fallback=True)
        found.update(getattr(translation, "_catalog", {}).values())
    return sorted(
        text
        for text in found
        if re.fullmatch(r"[^%_<>\n]{2,30}", text)
        and not text.isascii()
        and text.encode(encoding, "replace").decode(encoding) == text
    )


def by_drumbeam(data):
    return recoded({"": data.decode("latin-1")})[""]


def by_chardet(data):
    import chardet

    return data.decode(chardet.detect(data)["encoding"] or "latin-1", "replace")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--locales", type=Path, default=Path("/usr/share/locale"))
    parser.add_argument("--samples", type=int, default=240, help="for each code page")
    arguments = parser.parse_args()
    readers = [by_drumbeam, by_chardet] if find_spec("chardet") else [by_drumbeam]
    rng = random.Random(0)
    print("Percent right of one text, and of two:", *(reader.__name__ for reader in readers))
    for encoding, languages in LANGUAGES.items():
        pools = [phrases(arguments.locales, each, encoding) for each in languages.split()]
        shares = []
        for count in (1, 2):
            texts = [
                " ".join(rng.sample(rng.choice(pools), count)) for _ in range(arguments.samples)
            ]
            shares += [
                sum(read(text.encode(encoding)) == text for text in texts) / len(texts)
                for read in readers
            ]
        print(f"{encoding:10}", *(f"{100 * share:6.1f}" for share in shares))


if __name__ == "__main__":
    main()
