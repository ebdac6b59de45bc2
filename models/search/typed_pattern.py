"""Read a typed drum pattern, such as `kick:x...x... snare:..x...x.`."""

import re

import numpy as np

from ..core.arrays import Ints
from ..core.errors import UsageError
from ..core.hits import DRUMS

_OTHER_NAMES = {
    "kick": ("k", "bd", "bass"),
    "snare": ("s", "sd", "sn", "clap", "rim"),
    "hihat": ("h", "hh", "hat", "hats", "hi-hat", "hihats"),
    "tom": ("t", "toms"),
    "cymbal": ("c", "cy", "cymbals", "ride", "crash"),
}
_DRUM_OF = {name: DRUMS.index(drum) for drum in DRUMS for name in (drum, *_OTHER_NAMES[drum])}
_VELOCITIES = {"X": 120, "x": 100, "1": 100, "o": 60, "O": 100} | dict.fromkeys(".-_0", 0)
_NAME = re.compile(r"(?:^|(?<=[\s,;]))([^\W\d_]+(?:-[^\W\d_]+)?)\s*:")
_MOST_STEPS = 1024
_EXAMPLE = "'kick:x.....x.x....... snare:....x.......x...'"


def parse_pattern(text: str) -> Ints:
    """The velocity of each drum on each step, (drums, steps). A short line repeats."""
    before, *parts = _NAME.split(text)
    if before.strip() or not parts:
        raise UsageError(f"the pattern must start with a drum's name and a colon, as in {_EXAMPLE}")
    lines = [_line(name, marks) for name, marks in zip(parts[::2], parts[1::2], strict=True)]
    steps = max(len(line) for _, line in lines)
    grid = np.zeros((len(DRUMS), steps), np.int64)
    for drum, line in lines:
        if steps % len(line):
            raise UsageError(
                f"the pattern's {DRUMS[drum]} has {len(line)} steps and its longest line {steps}; "
                "give each line the same number, or one that divides it"
            )
        grid[drum] = np.maximum(grid[drum], np.resize(line, steps))
    if not grid.any():
        raise UsageError(f"the pattern has no hit; mark each with x, as in {_EXAMPLE}")
    return grid


def _line(name: str, marks: str) -> tuple[int, list[int]]:
    if name.lower() not in _DRUM_OF:
        raise UsageError(f"the pattern has an unknown drum {name!r}; use {', '.join(DRUMS)}")
    # Phones and word processors turn three dots into one character.
    marks = re.sub(r"[\s|,;]", "", marks).replace("…", "...")
    if unknown := set(marks) - _VELOCITIES.keys():
        raise UsageError(
            f"the pattern's {name} has the mark {min(unknown)!r}; use x for a hit, X for an "
            "accent, o for a soft hit and . for a rest"
        )
    if not 1 <= len(marks) <= _MOST_STEPS:
        raise UsageError(f"the pattern's {name} has {len(marks)} steps; give 1 to {_MOST_STEPS}")
    return _DRUM_OF[name.lower()], [_VELOCITIES[mark] for mark in marks]
