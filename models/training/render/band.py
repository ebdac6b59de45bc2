"""Write notes for a band that plays along with a drum part: on its grid, and with its kick."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...core.arrays import Floats
from .parts import Part
from .soundfont import Note

ROLES = ("bass", "guitar", "keys", "arpeggio", "lead", "pad")

# General MIDI programs. Timpani and the percussive programs stay out: they are nearly drums.
_PROGRAMS = {
    "bass": [*range(32, 40), 32, 33, 34, 36, 43, 58, 87],
    "guitar": [*range(24, 31), 25, 25, 27, 28, 29, 30, 105],
    "keys": [*range(8), 0, 0, 4, 7, *range(16, 22), 45, 55, *range(61, 64), 81, 90],
    "arpeggio": [0, 4, *range(6, 16), 24, 25, 27, 28, 45, 46, 80, 81, 84, *range(104, 109)],
    "lead": [0, 22, 26, 29, 30, 40, 42, 52, 53, 54, *range(56, 88)],
    "pad": [16, 18, 19, 44, *range(48, 55), *range(88, 96)],
}
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_RHYTHMS = (
    *("x.x.x.x.x.x.x.x.", "x.x.x.x.x.x.x.x.", "x...x...x...x...", "xxxxxxxxxxxxxxxx"),
    *("..x...x...x...x.", "....x.......x...", "x...x.x...x.x.x.", "x..x..x.x..x..x."),
    *("x.xxx.xxx.xxx.xx", "x.....x.........", "x.......x.......", "x.x.xx.x.xx.x.xx"),
)


@dataclass(frozen=True, eq=False)
class Chart:
    """The bars of a part, from one before its start, and the chord of each."""

    part: Part
    bar_starts_s: Floats
    beat_s: float
    chords: list[list[int]]
    """For each bar, the semitones above C of its root, third, fifth and seventh."""

    @classmethod
    def draw(cls, part: Part, rng: Generator) -> "Chart":
        """Choose a key and a cycle of chords."""
        beat_s = 60 / part.bpm
        bar_s = beat_s * part.beats_per_bar
        first_s = part.downbeats_s[0] if len(part.downbeats_s) else part.beats_s[0]
        starts_s = np.arange(first_s - bar_s, part.duration_s, bar_s)
        cycle = np.repeat(rng.choice([0, 0, 1, 2, 3, 4, 5, 5], 4), rng.choice([1, 1, 2]))
        degrees = np.resize(cycle, len(starts_s))[:, None] + [0, 2, 4, 6]
        semitones = _SCALE[degrees % 7] + 12 * (degrees // 7) + rng.integers(12)
        return cls(part, starts_s, beat_s, (semitones - semitones[:, :1] // 12 * 12).tolist())

    def times_of(self, rhythm: str) -> Floats:
        """The times of a line of sixteenths in every bar, swung as the part is."""
        steps = np.resize(np.array(list(rhythm)), 4 * self.part.beats_per_bar)
        beat = np.flatnonzero(steps == "x") / 4
        if self.part.swing > 0.58:
            beat = np.unique(beat // 0.5 * 0.5)
        beat = beat // 1 + np.interp(beat % 1, [0, 0.5, 1], [0, self.part.swing, 1])
        times_s: Floats = (self.bar_starts_s[:, None] + beat * self.beat_s).ravel()
        return times_s

    def chord_at(self, time_s: float) -> list[int]:
        """The chord that sounds at a time."""
        return self.chords[max(int(np.searchsorted(self.bar_starts_s, time_s + 0.05)) - 1, 0)]


def _onsets(role: str, chart: Chart, rng: Generator) -> Floats:
    kicks_s = chart.part.hits.times_of("kick")
    if role == "pad":
        return chart.bar_starts_s
    if role in ("bass", "guitar") and len(kicks_s) > 2 and rng.random() < 0.25:
        return kicks_s
    if role == "lead":
        grid_s = chart.times_of("x.x.x.xx")
        return grid_s[rng.random(len(grid_s)) < 0.55]
    if rng.random() < 0.3:
        return chart.times_of("x" + "".join(rng.choice(["x", "."], 15, p=[0.4, 0.6])))
    return chart.times_of(str(rng.choice(_RHYTHMS)))


def write_notes(role: str, chart: Chart, rng: Generator) -> list[Note]:
    """One player's notes."""
    program = int(rng.choice(_PROGRAMS[role]))
    onsets_s = _onsets(role, chart, rng)
    gaps_s = np.diff(onsets_s, append=chart.part.duration_s + 1)
    legato = 1.0 if role == "pad" else rng.choice([0.3, 0.6, 0.9, 1.0])
    octave = {"bass": 28, "guitar": 40, "keys": 48, "pad": 48}.get(role, 60)
    octave += int(rng.choice([0, 0, 12])) - 4 * (role in ("bass", "guitar"))
    strum_s = rng.uniform(0.001, 0.012) if role == "guitar" else 0.001
    power_chords, wander = rng.random() < 0.4, rng.uniform(0, 0.7)
    looseness_s, loudness = rng.uniform(0, 0.012), rng.uniform(75, 115)
    notes = []
    for index, (onset_s, gap_s) in enumerate(zip(onsets_s, gaps_s, strict=True)):
        root, third, fifth, seventh = chart.chord_at(onset_s)
        if role == "bass":
            pitches = [rng.choice([third, fifth, root + 12]) if rng.random() < wander else root]
        elif role in ("arpeggio", "lead"):
            pitches = [rng.choice([root, third, fifth, seventh, root + 12])]
        elif role == "guitar" and power_chords:
            pitches = [root, root + 7, root + 12]
        else:
            pitches = [root, fifth, root + 12, third + 12, fifth + 12][:: 1 - 2 * (index % 2)]
        start_s = onset_s + rng.normal(0, looseness_s)
        velocity = int(np.clip(rng.normal(loudness, 11), 30, 127))
        length_s = float(max(gap_s * legato - 0.02, 0.04))
        notes += [
            Note(start_s + string * strum_s, length_s, int(octave + pitch), velocity, program)
            for string, pitch in enumerate(pitches)
        ]
    return [note for note in notes if note.start_s + note.duration_s > 0.03]
