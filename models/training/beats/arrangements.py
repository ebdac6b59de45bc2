"""Arrangements in some 260 styles, written as MIDI files by MMA from its library of grooves."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.errors import DrumbeamError
from ..render.material import Material


@dataclass(frozen=True)
class Family:
    """The library files whose path matches `pattern`, and the tempos at which they are played."""

    name: str
    pattern: str
    bpm: tuple[float, float]
    # Some grooves are written in short notes, of which this many make the beat that one taps.
    quarters_per_beat: int = 1
    swung: bool = False

    @property
    def stated_per_beat(self) -> int:
        """The same for the MIDI file's beats, which in six-four are already dotted."""
        return 2 if self.quarters_per_beat == 2 else 1


# The first match counts.
FAMILIES = (
    Family("shuffle", r"68ballad|68swing|blues68", (50, 85), 3),
    Family("two-step", r"stdlib/(samba|bluegrass|bwmarch|ska|dixiemarch|polka)", (98, 132), 2),
    Family("waltz", r"vienese|fast.*waltz|frenchwaltz", (150, 195)),
    Family("waltz", r"jazzwaltz", (115, 185), swung=True),
    Family("waltz", r"waltz|34", (84, 165)),
    Family("shuffle", r"128|slowrock|slowblues|oldie", (54, 84), swung=True),
    Family("swing", r"bebop|fastswing|fastbig|dixie|charles|gypsy|jive|quick", (165, 225), 1, True),
    Family("swing", r"slow(swing|jazz|big)|mellowjazz|nitejazz", (66, 110), swung=True),
    Family("latin", r"bossa|rhumba|beguine|chacha|tango|calypso|latin|cuban|afro", (104, 150)),
    Family("latin", r"salsa|mambo|son\.|merengue|quando", (140, 195)),
    Family("pop", r"jazzrock|fus|funk|soul|r\+?n?b\.|16shuffle|16beat\d|beat16|samba", (84, 122)),
    Family("swing", r"swing|jazz|bigband|foxtrot|evans|strut|softshoe", (108, 190), swung=True),
    Family("slow", r"ballad|bald|slow|hymn|lullaby|serenade|bolero|ambient|arpeggio", (56, 92)),
    Family("shuffle", r"shuffle|blues|boggie", (84, 160), swung=True),
    Family("reggae", r"reggae", (68, 96)),
    Family("pop", r"hip|trip", (78, 106)),
    Family("fast", r"dnb|punk|thr\.|twi|50s|ska", (150, 190)),
    Family("pop", r"house|techno|trance|rave|dance|disco|boneym", (112, 144)),
    Family("pop", r"metal|mtl|hrk", (96, 175)),
    Family("pop", r"", (88, 156)),
)

_UNUSED = re.compile(r"metronome|none|count\.|ending|intro|mide|arpeggio68|ballad68|zoom/blues\d")
_ROOTS = ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B")
# Semitones above the tonic, and the kinds of chord that stand there.
_MAJOR = ((0, "", "M7"), (5, "", "M7"), (7, "", "7"), (9, "m", "m7"), (2, "m", "m7"), (4, "m", "7"))
_MINOR = ((0, "m", "m7"), (5, "m", "m7"), (7, "m", "7"), (8, "", "M7"), (10, "", "7"), (3, "", "6"))
_LEAD_PROGRAMS = (0, 4, 11, 22, 24, 26, 29, 30, 40, 52, 53, 54, 56, 57, 59, 65, 66, 71, 73, 80, 85)


def library(material: Material) -> list[Path]:
    """The usable files of MMA's library."""
    files = material.packaged("mma/lib/*/*.mma")
    return [file for file in files if not _UNUSED.search(_short(file)) and _grooves(file)]


def family_of(file: Path) -> Family:
    """The family of a library file."""
    return next(family for family in FAMILIES if re.search(family.pattern, _short(file)))


def arrange(file: Path, rng: np.random.Generator, duration_s: float, out: Path) -> None:
    """Write random chords and a melody, in the grooves of `file`, as the MIDI file `out`."""
    family, grooves = family_of(file), _grooves(file)
    time = re.search(r"^\s*Time\s+(\d)(?![\w ]*set)", file.read_text("latin-1"), re.M | re.I)
    quarters = int(time[1]) if time else 4
    tempo = round(np.exp(rng.uniform(*np.log(family.bpm))) * family.quarters_per_beat)
    lines = [f"RndSeed {rng.integers(1, 2**31)}", f"Use {file}", f"Tempo {tempo}"]
    bars = round(duration_s * tempo / 60 / quarters)
    while bars > 0:
        lines += [f"Groove {rng.choice(grooves)}", f"TimeSig {quarters} 4"]
        if file.parent.name == "zoom":
            lines += _band(rng, family, quarters)
        lines += _melody(rng, family, quarters)
        lines += (section := _chords(rng, quarters))
        bars -= len(section)
    source = out.with_suffix(".mma")
    source.write_text("\n".join(lines) + "\n")
    home = file.parents[2]
    # Without a cache of its bytecode, MMA takes longer to start than to play.
    python = [sys.executable, "-E", "-S", "-X", f"pycache_prefix={out.parent / 'bytecode'}"]
    result = subprocess.run(
        [*python, home.parents[1] / "bin/mma", "-f", out, source],
        env=os.environ | {"MMA_HOME": str(home)},
        capture_output=True,
        text=True,
        check=False,
    )
    if result.returncode:
        raise DrumbeamError(f"{file}: MMA could not play it: {result.stdout[-300:].strip()}")


def _short(file: Path) -> str:
    return f"{file.parent.name}/{file.name}".lower()


def _grooves(file: Path) -> list[str]:
    names = re.findall(r"^\s*DefGroove\s+(\S+)", file.read_text("latin-1"), re.M | re.I)
    return [name for name in names if not re.search("intro|end|fill|break", name, re.I)]


def _chords(rng: np.random.Generator, quarters: int) -> list[str]:
    """The bars of one section: a progression of four bars, or of two, played twice."""
    scale, tonic = (_MAJOR, _MINOR)[rng.integers(2)], rng.integers(12)
    sevenths, held = rng.random() ** 2, rng.choice([1, 1, 1, 2, 2, 4])

    def chord() -> str:
        step, triad, seventh = scale[rng.integers(len(scale))]
        return _ROOTS[(tonic + step) % 12] + (seventh if rng.random() < sevenths else triad)

    bars: list[str] = []
    while len(bars) < 4:
        split = quarters == 4 and held == 1 and rng.random() < 0.25
        bars += [f"{chord()} / {chord()}" if split else chord()] * held
    return bars * int(rng.choice([1, 2, 2]))


def _line(rng: np.random.Generator, family: Family, quarters: int, first: float) -> str:
    """One bar of a random rhythm. `first` is the probability of a note on its first beat."""
    starts = (np.arange(quarters)[:, None] + [1, 1.66 if family.swung else 1.5]).ravel()
    probabilities = np.tile([0.55, rng.uniform(0.1, 0.6)], quarters)
    probabilities[0] = first
    starts = starts[rng.random(len(starts)) < probabilities]
    ticks = np.rint(192 * np.diff(starts, append=quarters + 1)).astype(int)
    notes = [
        f"{start:g} {length}t @ {rng.integers(70, 105)}"
        for start, length in zip(starts, ticks, strict=True)
    ]
    return "{" + "; ".join(notes) + "}" if notes else "z"


def _melody(rng: np.random.Generator, family: Family, quarters: int) -> list[str]:
    if rng.random() < 0.35:
        return ["Aria Sequence -"]
    bars = " ".join(_line(rng, family, quarters, 0.6) for _ in range(4)).replace(" @", "")
    return [
        f"Aria Voice {rng.choice(_LEAD_PROGRAMS)}",
        f"Aria Sequence {bars}",
        f"Aria RTime {rng.integers(1, 16)}",
        "Aria Octave 5",
        "Aria Range 1.5",
        "Aria ScaleType Key",
        "Aria Direction -2 -1 -1 0 1 1 2",
        "Aria RSkip 15",
    ]


def _band(rng: np.random.Generator, family: Family, quarters: int) -> list[str]:
    """Bass and chords for the library's drum patterns that have none."""
    chords = _line(rng, family, quarters, 0.7).replace(" @", "")
    if family.name == "reggae":
        chords = "{1.5 16 90; 2.5 16 90; 3.5 16 90; 4.5 16 90}"
    return [
        f"Bass Voice {rng.integers(32, 40)}",
        "Bass Octave 3",
        f"Bass Sequence {_line(rng, family, quarters, 0.9).replace('@', '1')}",
        f"Chord Voice {rng.choice([0, 4, 16, 25, 27, 29, 30, 30, 81])}",
        "Chord Octave 4",
        f"Chord Sequence {chords}",
    ]
