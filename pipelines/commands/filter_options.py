"""The filters on a catalogue's tracks, which every command that chooses tracks shares."""

import argparse
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...models.search.filters import Filters

_NUMBER = r"\s*(\d+(?:\.\d+)?)?\s*"
_TEMPO_RANGE = re.compile(rf"{_NUMBER}(-|–|:|,|\.\.)?{_NUMBER}")
_SAME_TEMPO = 0.04


def _tempo_range(text: str) -> tuple[float | None, float | None]:
    found = _TEMPO_RANGE.fullmatch(text)
    low, high = (float(n) if n else None for n in (found.group(1, 3) if found else ("", "")))
    if found and found[2] and (low, high) != (None, None):
        return low, high
    if low and high is None:
        return low * (1 - _SAME_TEMPO), low * (1 + _SAME_TEMPO)
    raise argparse.ArgumentTypeError(
        f"{text!r} is no tempo range; write 118-126, 160-, 0-90 or 120"
    )


def add_filter_options(parser: argparse.ArgumentParser) -> None:
    """Offer `--bpm`, `--style`, `--genre`, `--text`, `--swing` and `--breaks`."""
    add = parser.add_argument_group("filters", "A track must pass each that is given.").add_argument
    add("--bpm", type=_tempo_range, metavar="LOW-HIGH", help="only tracks in this tempo range")
    add("--style", action="append", help="only tracks of this style; may be repeated")
    add(
        "--genre",
        action="append",
        help="only tracks of this genre, by their tag or else as `tag` predicted; may be repeated",
    )
    add(
        "--text",
        action="append",
        metavar="WORDS",
        help="only tracks with all these words in their tags or their file's name",
    )
    add("--swing", choices=["straight", "light", "swung"], help="only tracks with this feel")
    add(
        "--breaks",
        action=argparse.BooleanOptionalAction,
        help="only tracks with a drum break, or with none",
    )


def filters_of(arguments: argparse.Namespace) -> "Filters":
    """The filters that were given on the command line."""
    from ...models.search.filters import Filters

    text = " ".join(arguments.text or []) or None
    return Filters(
        arguments.bpm, arguments.style, arguments.genre, text, arguments.swing, arguments.breaks
    )
