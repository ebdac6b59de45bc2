"""Programmed drum parts, in styles and metres that Groove MIDI has little or none of.

A line is one bar of steps: `X` accent, `x` plain, `g` ghost, `o` open hi-hat, `?` a stroke that
some songs have, and `.` a rest. `|` separates lines to choose from. A line of 12 steps in a bar
of four beats is triplets.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .parts import NAMES, Part


@dataclass(frozen=True)
class ProgrammedStyle:
    """Tempo range, and the lines of each articulation; `a/b` plays a line on one of the two."""

    bpm: tuple[float, float]
    lines: dict[str, str]
    beats_per_bar: int = 4
    swing: tuple[float, float] = (0.5, 0.5)
    machine: bool = False


_BACKBEAT = "....X.......X..."
_FOUR = "X...X...X...X..."
_EIGHTHS = "X.x.X.x.X.x.X.x.|x.x.x.x.x.x.x.x.|X.x.X.x.X.x.X.o."
_SIXTEENTHS = "XgxgXgxgXgxgXgxg|xxxxxxxxxxxxxxxx"
_OFFBEATS = "..o...o...o...o.|..x...x...x...x.|x.o.x.o.x.o.x.o.|xgo.xgo.xgo.xgog"
_TIME = "hihat-closed/hihat-closed/hihat-closed/hihat-open/ride"

STYLES = {
    "rock": ProgrammedStyle(
        (70, 165),
        {
            "kick": "X.....?.X.?...?.|X.?...x.X.....?.|X..?..?.?.X..?..|X...X...X...X...",
            "snare/snare/snare/snare/sidestick": f"{_BACKBEAT}|....X..?.?..X..?|{_FOUR}",
            _TIME: f"{_EIGHTHS}|{_FOUR}|{_SIXTEENTHS}",
        },
    ),
    "punk": ProgrammedStyle(
        (150, 215),
        {
            "kick": "X.?.....X.X.....|X...X.?.X...X.?.|X.....?.X.?...?.",
            "snare": f"{_BACKBEAT}|..X...X...X...X.",
            "hihat-open/hihat-open/hihat-closed/ride/crash": f"x.x.x.x.x.x.x.x.|{_FOUR}",
        },
    ),
    "metal": ProgrammedStyle(
        (105, 205),
        {
            "kick": "xxxxxxxxxxxxxxxx|x.xxx.xxx.xxx.xx|x.x.x.x.x.x.x.x.|x??.?.x?x??.?.x?",
            "snare": f"{_BACKBEAT}|........X.......|..X...X...X...X.",
            "hihat-open/ride/crash": f"x.x.x.x.x.x.x.x.|{_FOUR}",
        },
    ),
    "house": ProgrammedStyle(
        (116, 130),
        {"kick": _FOUR, "clap/clap/snare": _BACKBEAT, "hihat-closed": _OFFBEATS},
        machine=True,
    ),
    "techno": ProgrammedStyle(
        (126, 150),
        {
            "kick": "X...X...X...X..?",
            "clap/sidestick": "................|...?..?....?X...",
            "hihat-closed": f"{_SIXTEENTHS}|xxoxxxoxxxoxxxox|..xx..xx..xx..xx",
        },
        machine=True,
    ),
    "disco": ProgrammedStyle(
        (104, 132),
        {"kick": _FOUR, "snare": _BACKBEAT, "hihat-closed": f"{_OFFBEATS}|{_SIXTEENTHS}"},
    ),
    "drum and bass": ProgrammedStyle(
        (162, 180),
        {
            "kick": "X.........X.....|X.?.......X?....|X.....?...X.....",
            "snare": f"{_BACKBEAT}|....X..g.g..X..?|....X..?.g..X.?.",
            "hihat-closed/hihat-closed/ride": f"{_EIGHTHS}|x.x?x.x?x?x.x.x?",
        },
        machine=True,
    ),
    "hiphop": ProgrammedStyle(
        (78, 104),
        {
            "kick": "X.?....?.?X..?..|X..?..?.X.?....?|X......xx.?.....",
            "snare/snare/clap/sidestick": _BACKBEAT,
            "hihat-closed": f"{_EIGHTHS}|x.x?x.x.x.x?x.o.|{_SIXTEENTHS}",
        },
        machine=True,
    ),
    "trap": ProgrammedStyle(
        (128, 156),
        {
            "kick": "X.....?...?...?.|X..?..x.....?...",
            "snare/clap": "........X.......|........X......?",
            "hihat-closed": "x.x.x.x?x.x.x?x?|x...x...x...x.?.x...x...x???x?x?",
        },
        machine=True,
    ),
    "reggaeton": ProgrammedStyle(
        (86, 104),
        {"kick": _FOUR, "snare/sidestick": "...x..X....x..X.", "hihat-closed": _EIGHTHS},
        machine=True,
    ),
    "reggae": ProgrammedStyle(
        (120, 165),
        {
            "kick": f"........X.......|X.......X.......|{_FOUR}",
            "sidestick/sidestick/snare": "........X.......|......?.X.....?.",
            "hihat-closed": "x.g.X.g.x.g.X.g.|....X.x.....X.x.|x.x.x.x.x.x.x.o.",
        },
        swing=(0.5, 0.67),
    ),
    "blues": ProgrammedStyle(
        (52, 140),
        {
            "kick": "X....?X....?|X..x..X..x..",
            "snare": "...X.....X..|..gX.g..gX.g|.g.Xg..g.Xg.",
            _TIME: "X.xX.xX.xX.x|XxxXxxXxxXxx",
        },
        swing=(0.667, 0.667),
    ),
    "jazz": ProgrammedStyle(
        (85, 250),
        {
            "kick": "g...g...g...g...|?.....?.......?.",
            "snare/snare-brush/sidestick": "..?...?...?...?.|....g.......g...",
            "ride/ride/ride/snare-brush": "x...X.g.x...X.g.|x...X.?.x.?.X.g.",
            "hihat-pedal": "....x.......x...",
        },
        swing=(0.6, 0.7),
    ),
    "country": ProgrammedStyle(
        (85, 135),
        {
            "kick": f"{_FOUR}|X.......X.......",
            "snare/snare-brush": "ggXgggXgggXgggXg|g.g.X.g.g.g.X.g.",
            "hihat-pedal": "..x...x...x...x.|................",
        },
    ),
    "waltz": ProgrammedStyle(
        (80, 190),
        {
            "kick": "X.........?.",
            "snare/sidestick/snare-brush/hihat-pedal": "....x...x...|........X...|....x...?...",
            "hihat-closed/ride": "X...x...x...|X.g.x.g.x.g.|X...x.g.x...",
        },
        beats_per_bar=3,
        swing=(0.5, 0.66),
    ),
    # No style at all, so that a network can't rely on the usual places.
    "free": ProgrammedStyle(
        (70, 170),
        {
            "kick": "?.??..?.?.??.?..|..?..?.?...?..?.",
            "snare/clap/sidestick": "..?.?..?.?..?.??|?..?..?...?...?.",
            "hihat-closed/hihat-open/ride/hihat-pedal": "????????????????|?.?.?.?.?.?.?.?.",
            "tom": "................|?.?...?.?..?..?.|x.x.x.x.x.x.x.x.",
        },
    ),
}

_VELOCITIES = {"X": 112, "x": 88, "o": 92, "g": 44}
# A stroke: its time in beats, articulation, variant and velocity.
_Stroke = tuple[float, int, int, int]


def _bar(style: ProgrammedStyle, rng: Generator) -> list[_Stroke]:
    strokes = []
    for names, lines in style.lines.items():
        name, line = rng.choice(names.split("/")), str(rng.choice(lines.split("|")))
        variant = int(rng.integers(3)) if name in ("tom", "ride") else 0
        for step, mark in enumerate(line):
            if mark == "?":
                mark = str(rng.choice(list("xg..." if name != "kick" else "xx...")))
            if mark != ".":
                struck = "hihat-open" if mark == "o" and name.startswith("hihat") else name
                beat = step * style.beats_per_bar / len(line)
                strokes.append((beat, NAMES.index(struck), variant, _VELOCITIES[mark]))
    return strokes


def _with_fill(bar: list[_Stroke], beats_per_bar: int, rng: Generator) -> list[_Stroke]:
    start = beats_per_bar - int(rng.integers(1, 3))
    beats = np.arange(start, beats_per_bar - 1e-6, 1 / rng.choice([2, 3, 4, 4]))
    # Down the kit: 3 is the snare, and 2 to 0 are the toms.
    places = np.sort(rng.integers(rng.integers(4), 4, len(beats)))[::-1]
    fill = [
        (float(beat), NAMES.index("snare" if place == 3 else "tom"), int(place) % 3, 100)
        for beat, place in zip(beats, places, strict=True)
    ]
    return [stroke for stroke in bar if stroke[0] < start or stroke[1] == 0] + fill


def programmed_part(
    style: str, rng: Generator, duration_s: float, *, bpm: float | None = None
) -> Part:
    """A part in one of `STYLES`, from a downbeat on, with fills and crashes."""
    chosen = STYLES[style]
    count = chosen.beats_per_bar
    beat_s = 60 / (bpm or rng.uniform(*chosen.bpm))
    bars = int(np.ceil(duration_s / (count * beat_s)))
    main, phrase = _bar(chosen, rng), int(rng.choice([4, 4, 8, 16]))
    # Every second bar may have another kick line.
    other = [stroke for stroke in _bar(chosen, rng) if stroke[1] == 0]
    second = other + [stroke for stroke in main if stroke[1] != 0] if rng.random() < 0.4 else main
    strokes: list[_Stroke] = []
    for index in range(bars):
        bar = second if index % 2 else main
        if index % phrase == phrase - 1:
            bar = _with_fill(bar, count, rng)
        elif index % phrase == 0 and rng.random() < 0.7:
            replaced = () if chosen.machine else (NAMES.index("hihat-closed"), NAMES.index("ride"))
            bar = [stroke for stroke in bar if stroke[0] > 0 or stroke[1] not in replaced]
            bar.append((0, NAMES.index("crash"), int(rng.integers(3)), 105))
        strokes += [(index * count + beat, *rest) for beat, *rest in bar]  # type: ignore[misc]
    beat, articulations, variants, velocities = np.array(sorted(strokes)).reshape(-1, 4).T
    swing = rng.uniform(*chosen.swing)
    if style != "blues":
        beat = beat // 1 + np.interp(beat % 1, [0, 0.5, 1], [0, swing, 1])
    looseness = 0.1 if chosen.machine else 1.0
    times_s = beat * beat_s + rng.normal(0, looseness * rng.uniform(0.002, 0.009), len(beat))
    velocities = np.clip(velocities + rng.normal(0, 9 * looseness, len(beat)), 20, 127)
    order = np.argsort(times_s)
    beats_s = beat_s * np.arange(bars * count + 1)
    part = Part(
        np.maximum(times_s[order], 0),
        articulations[order].astype(int),
        variants[order].astype(int),
        velocities[order].astype(int),
        beats_s,
        beats_s[::count],
        count,
        float(beats_s[-1]),
        style,
        swing,
    )
    return part.excerpt(0, duration_s)
