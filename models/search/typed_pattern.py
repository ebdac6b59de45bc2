"""Read a typed drum pattern, such as `kick:x...x... snare:..x...x.`."""

import re

import numpy as np

from ..core.arrays import Ints
from ..core.errors import UsageError
from ..core.hits import DRUMS
from .lines import LINES

_OTHER_NAMES = {
    "kick": ("k", "bd", "bass"),
    "snare": ("s", "sd", "sn"),
    "hihat": ("h", "hh", "hat", "hats", "hi-hat", "hihats"),
    "tom": ("t", "toms"),
    "cymbal": ("c", "cy", "cymbals"),
    "closed": ("ch", "chh", "closed-hihat", "closed-hat"),
    "open": ("oh", "ohh", "open-hihat", "open-hat"),
    "cross-stick": ("rim", "crossstick", "side-stick", "sidestick"),
}
_LINE_OF = {name: line for line in LINES for name in (line, *_OTHER_NAMES.get(line, ()))}
_VELOCITIES = {"X": 120, "x": 100, "1": 100, "o": 60, "O": 100} | dict.fromkeys(".-_0", 0)
_NAME = re.compile(r"(?:^|(?<=[\s,;]))([^\W\d_]+(?:-[^\W\d_]+)?)\s*:")
_MOST_STEPS = 1024
_EXAMPLE = "'kick:x.....x.x....... snare:....x.......x...'"


def parse_pattern(text: str) -> Ints:
    """The velocity of each drum on each step, (drums, steps)."""
    lines = parse_lines(text)
    grid = np.zeros((len(DRUMS), *next(iter(lines.values())).shape), np.int64)
    np.maximum.at(grid, [LINES[name] for name in lines], list(lines.values()))
    return grid


def parse_lines(text: str) -> dict[str, Ints]:
    """The velocities of each line that is named, by its name in `LINES`. A short line repeats."""
    before, *parts = _NAME.split(text)
    if before.strip() or not parts:
        raise UsageError(f"the pattern must start with a drum's name and a colon, as in {_EXAMPLE}")
    lines = [_line(name, marks) for name, marks in zip(parts[::2], parts[1::2], strict=True)]
    steps = max(len(line) for _, line in lines)
    grid: dict[str, Ints] = {}
    for name, line in lines:
        if steps % len(line):
            raise UsageError(
                f"the pattern's {name} has {len(line)} steps and its longest line {steps}; "
                "give each line the same number, or one that divides it"
            )
        grid[name] = np.maximum(grid.get(name, 0), np.resize(line, steps))
    for name, velocities in grid.items():
        # With "hihat:x... open:..x." the open ones are hi-hat hits too.
        if (drum := DRUMS[LINES[name]]) in grid:
            np.maximum(grid[drum], velocities, out=grid[drum])
    if not any(velocities.any() for velocities in grid.values()):
        raise UsageError(f"the pattern has no hit; mark each with x, as in {_EXAMPLE}")
    return grid


def _line(name: str, marks: str) -> tuple[str, list[int]]:
    if name.lower() not in _LINE_OF:
        raise UsageError(f"the pattern has an unknown drum {name!r}; use {', '.join(LINES)}")
    # Phones and word processors turn three dots into one character.
    marks = re.sub(r"[\s|,;]", "", marks).replace("…", "...")
    if unknown := set(marks) - _VELOCITIES.keys():
        raise UsageError(
            f"the pattern's {name} has the mark {min(unknown)!r}; use x for a hit, X for an "
            "accent, o for a soft hit and . for a rest"
        )
    if not 1 <= len(marks) <= _MOST_STEPS:
        raise UsageError(f"the pattern's {name} has {len(marks)} steps; give 1 to {_MOST_STEPS}")
    return _LINE_OF[name.lower()], [_VELOCITIES[mark] for mark in marks]
