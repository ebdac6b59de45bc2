"""What a band plays in each style.

A part has a character for each sixteenth note, and repeats. For drums, `X` is an accent, `x` a hit
and `o` a soft one. For the bass, a digit is a degree above the chord's root. For chords, `x` is a
strum. `-` holds a note and `.` is a rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    """`swing` is where the second of two notes of `swing_steps` sixteenths falls; 0.5 is even."""

    bpm: float
    kit: str
    drums: Mapping[str, str]
    bass: tuple[str, str]
    chords: tuple[str, str]
    minor: bool = False
    beats_per_bar: int = 4
    swing: float = 0.5
    swing_steps: int = 2


STYLES = {
    "rock": Style(
        120,
        "studio",
        {"kick": "X.......X.x.....", "snare": "....X.......X...", "hihat": "X.x.X.x.X.x.X.x."},
        ("bass", "1-1-1-1-1-1-1-5-"),
        ("guitar", "x-----x-x---x---"),
    ),
    "punk": Style(
        172,
        "room",
        {"kick": "X.x.....X.x...x.", "snare": "....X.......X...", "hihat": "X.X.X.X.X.X.X.X."},
        ("bass", "1-1-1-1-1-1-1-1-"),
        ("guitar", "x-x-x-x-x-x-x-x-"),
    ),
    "funk": Style(
        102,
        "studio",
        {"kick": "X..x..x...X..x..", "snare": "....X..o.o..X..o", "hihat": "XxXxXxXxXxXxXxXx"},
        ("bass", "1-.1..8-..1-.57-"),
        ("organ", "..x-...x-...x-.."),
        minor=True,
    ),
    "hiphop": Style(
        90,
        "electro",
        {"kick": "X......x..X..x..", "snare": "....X.......X...", "hihat": "X.x.X.x.X.x.X.xx"},
        ("synth-bass", "1-----.1--5--1--"),
        ("piano", "x---------x-----"),
        minor=True,
        swing=0.57,
        swing_steps=1,
    ),
    "house": Style(
        124,
        "machine",
        {"kick": "X...", "clap": "....X...", "hihat": "x...", "open": "..X."},
        ("synth-bass", "..1-..1-..1-..8-"),
        ("pad", "x---------------"),
        minor=True,
    ),
    "disco": Style(
        116,
        "studio",
        {"kick": "X...", "snare": "....X...", "hihat": "X...", "open": "..X."},
        ("bass", "1-8-1-8-1-8-1-8-"),
        ("pad", "x-------x-------"),
        minor=True,
    ),
    "reggae": Style(
        76,
        "room",
        {"kick": "....X...", "stick": "....X.......X..x", "hihat": "XxXx"},
        ("bass", "1-.13-5-..5-3-1-"),
        ("organ", "..x...x...x...x."),
    ),
    "shuffle": Style(
        112,
        "room",
        {"kick": "X.....x.X.......", "snare": "....X.......X...", "hihat": "X.x."},
        ("bass", "1-1-3-3-5-5-6-5-"),
        ("organ", "x---..x-....x---"),
        swing=2 / 3,
    ),
    "jazz": Style(
        140,
        "jazz",
        {
            "kick": "x.............o.",
            "snare": "......x...................x.....",
            "hihat": "....X...",
            "ride": "X...X.x.",
        },
        ("bass", "1---3---5---6---"),
        ("piano", "x-----x---......"),
        swing=2 / 3,
    ),
    "waltz": Style(
        138,
        "jazz",
        {"kick": "X...........", "snare": "....x...x...", "hihat": "X...X...X..."},
        ("bass", "1-------...."),
        ("piano", "....x--.x--."),
        beats_per_bar=3,
    ),
    "bossa": Style(
        132,
        "jazz",
        {"kick": "X.....x.", "stick": "X.....X.....X.......X.....X.....", "hihat": "X.x."},
        ("bass", "1-----5-5-----1-"),
        ("piano", "x---..x---..x---"),
    ),
    "dnb": Style(
        172,
        "machine",
        {"kick": "X.........X.....", "snare": "....X..o....X...", "hihat": "X.x."},
        ("synth-bass", "1---------5-----"),
        ("pad", "x---------------"),
        minor=True,
    ),
}
