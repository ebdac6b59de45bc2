"""Arrange a song in a style: drums with fills, bass, chords and a tune."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ..audio.signal import Audio
from ..audio.song import LabelledSong
from ..core.arrays import Floats
from ..core.errors import UsageError
from ..core.hits import Hit, Hits
from .drums import KITS, VOICES, play
from .instruments import note
from .room import in_room
from .styles import STYLES, Style

FIRST_BEAT_S = 0.25
_STEPS_PER_BEAT = 4
_PHRASE_BARS = 8
_FILL = ("snare", "high-tom", "tom", "low-tom")
_VELOCITIES = {"X": 116, "x": 96, "o": 62}
_HUMAN_TIMING_S = 0.003
_FADE_S = 0.05
_MAJOR, _MINOR = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10)
_PROGRESSIONS = ((0, 5, 3, 4), (0, 3, 0, 4), (0, 4, 5, 3), (0, 2, 3, 4), (0, 5, 2, 4))
_TUNE_RHYTHMS = ("x---x-x-x-------", "..x-x-x-x---x---", "x-----x-x-----..", "x-------....x-x-")


@dataclass(frozen=True)
class _Grid:
    """The times of a song's sixteenth notes."""

    style: Style
    bpm: float
    duration_s: float
    ring_s: float

    @property
    def bar_steps(self) -> int:
        return _STEPS_PER_BEAT * self.style.beats_per_bar

    @property
    def step_s(self) -> float:
        return 60 / self.bpm / _STEPS_PER_BEAT

    @property
    def steps(self) -> int:
        return max(int((self.duration_s - FIRST_BEAT_S - self.ring_s) / self.step_s), 0)

    def time_s(self, step: int) -> float:
        pair = 2 * self.style.swing_steps
        swung = np.interp(step % pair / pair, [0, 0.5, 1], [0, self.style.swing, 1])
        return FIRST_BEAT_S + (step // pair + float(swung)) * pair * self.step_s

    def notes(self, part: str) -> Iterator[tuple[int, int, str]]:
        """The first step, the length in steps and the character of each note of a repeated part."""
        repeated = (part * (self.steps // len(part) + 1))[: self.steps]
        return ((m.start(), len(m[0]), m[0][0]) for m in re.finditer(r"[^-.]-*", repeated))


def _strokes(grid: _Grid, kit: str, rng: np.random.Generator) -> list[tuple[float, str, float]]:
    phrase = _PHRASE_BARS * grid.bar_steps
    written = [
        (step, voice, _VELOCITIES[mark])
        for voice, part in grid.style.drums.items()
        for step, _, mark in grid.notes(part)
        if voice == "kick" or step % phrase < phrase - len(_FILL)
        if not (voice == "ride" and step and step % phrase == 0)
    ]
    for end in range(phrase, grid.steps + len(_FILL), phrase):
        written += [(end - len(_FILL) + i, voice, 108) for i, voice in enumerate(_FILL)]
        written.append((end, "cymbal", 112))
    human = kit in KITS and not KITS[kit].electronic
    return sorted(
        (
            grid.time_s(step) + human * rng.normal(0, _HUMAN_TIMING_S),
            voice,
            min(round(velocity + human * rng.normal(0, 3)), 127),
        )
        for step, voice, velocity in written
        if step < grid.steps
    )


def _band(grid: _Grid, rng: np.random.Generator, resting_bars: range) -> Floats:
    style = grid.style
    scale = _MINOR if style.minor else _MAJOR
    key = int(rng.integers(33, 41))
    progression = _PROGRESSIONS[rng.integers(len(_PROGRESSIONS))]
    low, high = np.zeros((2, round(grid.duration_s * RATE_HZ), 2), np.float32)

    def add(track: Floats, name: str, step: int, steps: int, degree: int, gain: float) -> None:
        bar = step // grid.bar_steps
        if bar not in resting_bars:
            octave, place = divmod(progression[bar % len(progression)] + degree, len(scale))
            length_s = round(0.9 * (grid.time_s(step + steps) - grid.time_s(step)), 2)
            sound = note(name, key + 12 * octave + scale[place], length_s)
            into = track[round(grid.time_s(step) * RATE_HZ) :][: len(sound)]
            into += np.float32(gain) * sound[: len(into)]

    for step, steps, degree in grid.notes(style.bass[1]):
        add(low, style.bass[0], step, steps, int(degree) - 1, 1.0)
    for step, steps, _ in grid.notes(style.chords[1]):
        for chord_degree in (9, 11, 14, 13 if style.kit == "jazz" else 7):
            add(high, style.chords[0], step, steps, chord_degree, 0.4)
    # A tune of four bars on the chords' own notes, which enters with the second round of chords.
    rhythm = "".join(_TUNE_RHYTHMS[i][: grid.bar_steps] for i in rng.integers(4, size=4))
    contour = np.clip(np.cumsum(rng.integers(-1, 2, len(rhythm))) % 6, 0, 3)
    for step, steps, _ in grid.notes(rhythm):
        if step >= len(rhythm):
            add(high, "flute", step, steps, (14, 16, 18, 21)[contour[step % len(rhythm)]], 0.55)
    return low + in_room(high, level=0.35, decay_s=0.16)[: len(low)]


def synthesize(
    style: str = "rock",
    *,
    bpm: float | None = None,
    duration_s: float = 8.0,
    kit: str | None = None,
    seed: int = 0,
    drum_break: tuple[int, int] | None = None,
    ring_s: float = 0.1,
) -> LabelledSong:
    """A stereo song at 44.1 kHz, whose drums and accompaniment have equal energy.

    `seed` picks the key, chords and tune. In `drum_break`, a first and a last bar counted from 0,
    the drums play alone. No note starts in the last `ring_s`.
    """
    if style not in STYLES:
        raise UsageError(f"there is no style {style!r}; choose one of {', '.join(STYLES)}")
    grid = _Grid(STYLES[style], bpm or STYLES[style].bpm, duration_s, ring_s)
    kit = kit or grid.style.kit
    rng = np.random.default_rng([seed, list(STYLES).index(style)])
    band = _band(grid, rng, range(drum_break[0], drum_break[1] + 1) if drum_break else range(0))
    strokes = _strokes(grid, kit, rng)
    drums = play(strokes, len(band), kit)
    band *= float(np.linalg.norm(drums)) / max(float(np.linalg.norm(band)), 1e-9)
    gain = 0.9 / max(float(np.abs(stem).max(initial=1e-9)) for stem in (drums, band, drums + band))
    left = np.arange(len(band), 0, -1, dtype=np.float32)[:, None]
    fade = np.minimum(left / (_FADE_S * RATE_HZ), 1)
    beats_s = np.array([grid.time_s(step) for step in range(0, grid.steps, _STEPS_PER_BEAT)])
    return LabelledSong(
        style,
        Audio(drums * (gain * fade), RATE_HZ),
        Audio(band * (gain * fade), RATE_HZ),
        Hits.of(Hit(time, VOICES[voice].drum, int(velocity)) for time, voice, velocity in strokes),
        beats_s,
        beats_s[:: grid.style.beats_per_bar],
    )
