"""Drum parts: which articulation is struck when, on which grid. Groove MIDI's are read here."""

import csv
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.hits import ARTICULATIONS as HIT_ARTICULATIONS
from ...core.hits import CYMBAL, HIHAT, KICK, SNARE, TOM, Hits
from .material import Material
from .soundfont import read_song

UNLABELLED = -1
ARTICULATIONS = {
    "kick": KICK,
    "snare": SNARE,
    "snare-brush": SNARE,
    "sidestick": SNARE,
    "clap": SNARE,
    "hihat-closed": HIHAT,
    "hihat-open": HIHAT,
    "hihat-pedal": HIHAT,
    "tom": TOM,
    "crash": CYMBAL,
    "ride": CYMBAL,
    "percussion": UNLABELLED,
}
NAMES = tuple(ARTICULATIONS)
# Each one's articulation as a hit. That of percussion is never used.
_RENAMED = {"snare-brush": "snare", "sidestick": "cross-stick", "percussion": "tom"}
_AS_HIT = np.array(
    [HIT_ARTICULATIONS.index(_RENAMED.get(name, name.removeprefix("hihat-"))) for name in NAMES]
)

# Roland's pitches. A pitch's place in its list is its variant: another tom, zone or cymbal.
_ROLAND = {
    "kick": (36,),
    "snare": (38, 40),
    "sidestick": (37,),
    "hihat-closed": (42, 22),
    "hihat-open": (46, 26),
    "hihat-pedal": (44,),
    "tom": (43, 45, 48, 58, 47, 50),
    "crash": (49, 57, 52, 55),
    "ride": (51, 59, 53),
}
_STROKES = {
    pitch: (NAMES.index(name), place % 3)
    for name, pitches in _ROLAND.items()
    for place, pitch in enumerate(pitches)
}
# Softer notes are mostly a pad triggered by its neighbour.
_SOFTEST_VELOCITY = 18
_FLAM_S = 0.03


@dataclass(frozen=True, eq=False)
class Part:
    """Strokes in time order. Those before time 0 only ring into a rendering."""

    times_s: Floats
    articulations: Ints
    """Indexes into `NAMES`."""
    variants: Ints
    """0 to 2: which tom, cymbal or zone."""
    velocities: Ints
    beats_s: Floats
    downbeats_s: Floats
    beats_per_bar: int
    duration_s: float
    style: str
    swing: float = 0.5
    """Where in the beat the second eighth falls."""

    @property
    def bpm(self) -> float:
        return float(60 / np.median(np.diff(self.beats_s)))

    @property
    def drums(self) -> Ints:
        """Each stroke's index into `DRUMS`, or `UNLABELLED`."""
        return np.array(list(ARTICULATIONS.values()))[self.articulations]

    @property
    def hits(self) -> Hits:
        """The labels. Strokes on one drum within 30 ms are one hit, named for the loudest."""
        order = np.lexsort((self.times_s, self.drums))
        time_s, drum = self.times_s[order], self.drums[order]
        first = np.diff(time_s + 1e6 * drum, prepend=-np.inf) > _FLAM_S
        loudest = order[np.lexsort((-self.velocities[order], np.cumsum(first)))][first]
        named = _AS_HIT[self.articulations[loudest]]
        hits = Hits.from_arrays(time_s[first], drum[first], self.velocities[loudest], 1.0, named)
        return hits[(hits.drums != UNLABELLED) & (hits.times_s >= 0)]

    def only(self, strokes: Bools | Ints) -> "Part":
        """The part with some of its strokes."""
        return replace(
            self,
            times_s=self.times_s[strokes],
            articulations=self.articulations[strokes],
            variants=self.variants[strokes],
            velocities=self.velocities[strokes],
        )

    def played_on(self, old: str, new: str) -> "Part":
        """The part with one articulation in place of another."""
        swapped = self.articulations == NAMES.index(old)
        return replace(self, articulations=np.where(swapped, NAMES.index(new), self.articulations))

    def at_tempo(self, bpm: float) -> "Part":
        """The part played faster or slower."""
        factor = self.bpm / bpm
        return replace(
            self,
            times_s=self.times_s * factor,
            beats_s=self.beats_s * factor,
            downbeats_s=self.downbeats_s * factor,
            duration_s=self.duration_s * factor,
        )

    def excerpt(self, start_s: float, duration_s: float) -> "Part":
        """A stretch of the part, moved to time 0, with the second before it ringing in."""

        def inside(times_s: Floats) -> Floats:
            return times_s[(times_s >= start_s - 1e-9) & (times_s < start_s + duration_s)] - start_s

        part = self.only((self.times_s >= start_s - 1) & (self.times_s < start_s + duration_s))
        return replace(
            part,
            times_s=part.times_s - start_s,
            beats_s=inside(self.beats_s),
            downbeats_s=inside(self.downbeats_s),
            duration_s=duration_s,
        )


@cache
def _read_strokes(path: Path) -> tuple[Floats, Ints]:
    """The times of a file's strokes, and the articulation, variant and velocity of each."""
    notes = [
        note
        for note in read_song(path).notes
        if note.pitch in _STROKES and note.velocity >= _SOFTEST_VELOCITY
    ]
    strokes = np.array([(*_STROKES[note.pitch], note.velocity) for note in notes], int)
    return np.array([note.start_s for note in notes]), strokes.reshape(-1, 3)


@dataclass(frozen=True)
class Performance:
    """One file of Groove MIDI. `style` is the main style, and `kind` is `beat` or `fill`."""

    path: Path
    style: str
    substyle: str
    bpm: float
    kind: str
    beats_per_bar: int
    duration_s: float

    def part(self, at_least_s: float = 0) -> Part:
        """The performance, repeated in whole bars until it is long enough."""
        times_s, strokes = _read_strokes(self.path)
        beat_s = 60 / self.bpm
        bar_s = beat_s * self.beats_per_bar
        bars = max(int(np.ceil((times_s.max(initial=0) - beat_s / 4) / bar_s)), 1)
        repeats = max(int(np.ceil(at_least_s / (bars * bar_s))), 1)
        inside = np.flatnonzero(times_s < bars * bar_s - beat_s / 8)
        articulations, variants, velocities = np.tile(strokes[inside].T, repeats)
        beats_s = beat_s * np.arange(repeats * bars * self.beats_per_bar + 1)
        swung = self.style in ("jazz", "blues") or "shuffle" in self.substyle
        return Part(
            (times_s[inside] + bars * bar_s * np.arange(repeats)[:, None]).ravel(),
            articulations,
            variants,
            velocities,
            beats_s,
            beats_s[:: self.beats_per_bar],
            self.beats_per_bar,
            float(beats_s[-1]),
            self.style,
            0.66 if swung and self.substyle not in ("funk", "fusion") else 0.5,
        )


@cache
def performances(material: Material, split: str | None = None) -> list[Performance]:
    """Groove MIDI's `train`, `validation` or `test` split; by default the material's own."""
    found = []
    for table in material.own("groove-midi/info.csv"):
        with table.open(encoding="utf-8-sig", newline="") as file:
            rows = [
                row for row in csv.DictReader(file) if row["split"] == (split or material.split)
            ]
        for row in rows:
            style, _, substyle = row["style"].partition("/")
            count, unit = map(int, row["time_signature"].split("-"))
            found.append(
                Performance(
                    table.parent / row["midi_filename"],
                    style,
                    substyle,
                    float(row["bpm"]),
                    row["beat_type"],
                    max(count * 4 // unit, 2),
                    float(row["duration"]),
                )
            )
    return found
