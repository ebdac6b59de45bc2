"""`drumbeam remix`: make the drums of one file louder or softer."""

import argparse
import math
import os
import re
import sys
from pathlib import Path

from ...models.audio.decode.isolated import call_isolated, decode_isolated
from ...models.audio.encode import ENCODED_SUFFIXES, encode
from ...models.audio.retag.file import read_all_tags
from ...models.core.errors import UsageError
from ...models.io.terminal import printable
from ...models.methods.tables import SEPARATORS
from ...models.separation.remix import check_drums_db, fitting_gain, remix
from ...models.separation.stems import split
from ...models.transcription.recording import Recording
from .method_options import add_method_options, chosen_method
from .separate import add_hits_option, given_hits

# 24 bits keep a mix that was turned down, or a quiet one, as fine as its source.
_LOSSLESS_CODECS = {".wav": "pcm_s24le", ".aiff": "pcm_s24be", ".aif": "pcm_s24be"}
_LOSSLESS_CODECS |= {".flac": "flac", ".mka": "flac"}
_LOSSLESS_CEILING = 0.999
# A lossy codec's peaks lie above those that it was given.
_LOSSY_CEILING = 0.8


def _decibels(text: str) -> float:
    word = text.strip().lower().removesuffix("db")
    try:
        return -math.inf if word in ("mute", "muted", "off") else float(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of dB, or `mute`") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Without this, argparse takes `-inf` and `-6dB` for options.
    parser._negative_number_matcher = re.compile(r"-(inf|[\d.])", re.IGNORECASE)
    parser.add_argument("file", metavar="FILE", help="an audio file")
    parser.add_argument(
        "--drums",
        required=True,
        type=_decibels,
        metavar="DB",
        help="the change in the drums' level, from -inf (or `mute`) to +12",
    )
    parser.add_argument(
        "--out", required=True, metavar="FILE", help=f"one of {' '.join(ENCODED_SUFFIXES)}"
    )
    add_hits_option(parser)
    add_method_options(parser, SEPARATORS)


def run(arguments: argparse.Namespace) -> int:
    source, out = Path(arguments.file), Path(arguments.out)
    separator, hits = chosen_method(arguments, SEPARATORS), given_hits(arguments)
    check_drums_db(arguments.drums)
    if separator.informed != (hits is not None):
        need = "needs" if separator.informed else "has no use for"
        raise UsageError(f"method {separator.name} {need} --hits")
    if not source.is_file():
        raise UsageError(f"{source}: there is no such file")
    if out.suffix.lower() not in ENCODED_SUFFIXES:
        raise UsageError(f"{out}: can't write this format; use {', '.join(ENCODED_SUFFIXES)}")
    if out.exists() and os.path.samefile(source, out):
        raise UsageError(f"{out}: this is the source itself; give --out another name")

    decoded = decode_isolated(source)
    tags = call_isolated(read_all_tags, source, name=str(source))
    for warning in (*decoded.warnings, *separator.warnings(decoded.audio)):
        print(printable(f"warning: {source}: {warning}"), file=sys.stderr)
    stems = split(Recording(decoded.audio), separator, hits)
    codec = _LOSSLESS_CODECS.get(out.suffix.lower())
    ceiling = _LOSSLESS_CEILING if codec else _LOSSY_CEILING
    out.parent.mkdir(parents=True, exist_ok=True)
    encode(out, remix(stems, arguments.drums, ceiling=ceiling), tags=tags, codec=codec)
    if tags.pictures and len(read_all_tags(out).pictures) < len(tags.pictures):
        cause = "the cover can't be kept in this format; use .flac or .mp3"
        print(printable(f"warning: {out}: {cause}"), file=sys.stderr)
    lowered_db = -20 * math.log10(fitting_gain(stems, arguments.drums, ceiling=ceiling))
    if lowered_db >= 0.05:
        print(
            f"The whole mix was turned down {lowered_db:.1f} dB, so as not to clip.",
            file=sys.stderr,
        )
    return 0
