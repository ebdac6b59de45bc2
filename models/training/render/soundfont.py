"""Notes, read from a MIDI song and played through a General MIDI soundfont."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ
from ...core.arrays import Floats
from ...core.errors import DrumbeamError

DRUM_CHANNEL = 9


class Note(NamedTuple):
    """A MIDI note. On `DRUM_CHANNEL` the program chooses a drum kit."""

    start_s: float
    duration_s: float
    pitch: int
    velocity: int
    program: int = 0
    channel: int = 0


@dataclass(frozen=True, eq=False)
class MidiSong:
    """The notes of a MIDI file, in time order."""

    notes: list[Note]
    duration_s: float


@cache
def read_song(path: Path) -> MidiSong:
    """Read a MIDI file. Each track's volume is folded into its notes' velocities."""
    import symusic

    score: Any = symusic.Score(path, "second")
    notes = []
    for number, track in enumerate(score.tracks):
        channel = DRUM_CHANNEL if track.is_drum else (number % 15 + DRUM_CHANNEL + 1) % 16
        volumes = [change.value for change in track.controls if change.number == 7]
        gain = (np.median(volumes) / 127 if volumes else 100 / 127) ** 0.5
        notes += [
            Note(note.time, note.duration, note.pitch, velocity, track.program, channel)
            for note in track.notes
            if (velocity := round(note.velocity * gain))
        ]
    return MidiSong(sorted(notes), score.end())


@cache
def _synthesizer(soundfont: Path) -> tuple[Any, int]:
    try:
        import tinysoundfont
    except ImportError as error:
        raise DrumbeamError(
            f"{soundfont}: playing a soundfont needs `pip install --no-deps tinysoundfont`"
        ) from error
    synthesizer = tinysoundfont.Synth(samplerate=ANALYSIS_RATE_HZ)
    return synthesizer, synthesizer.sfload(str(soundfont), max_voices=64)


def play(soundfont: Path, notes: Iterable[Note], duration_s: float) -> Floats:
    """Render notes as (samples,) at 44.1 kHz. A note that starts before 0 starts at 0."""
    synthesizer, font = _synthesizer(soundfont)
    length = round(duration_s * ANALYSIS_RATE_HZ)
    events = []
    for note in notes:
        events.append((note.start_s, True, note))
        events.append((note.start_s + max(note.duration_s, 0.01), False, note))
    out = np.zeros((length, 2), np.float32)
    position = 0
    for time_s, starts, note in [*sorted(events), (duration_s, False, Note(0, 0, 0, 0))]:
        until = min(round(time_s * ANALYSIS_RATE_HZ), length)
        if until > position:
            synthesizer.generate_simple(until - position, out[position:until].data.cast("B"))
            position = until
        if position == length:
            break
        if starts:
            drums = note.channel == DRUM_CHANNEL
            try:
                synthesizer.program_select(note.channel, font, 0, note.program, drums)
            except RuntimeError:  # The soundfont lacks this program.
                synthesizer.program_select(note.channel, font, 0, 0)
            synthesizer.noteon(note.channel, note.pitch, note.velocity)
        else:
            synthesizer.noteoff(note.channel, note.pitch)
    # Voices fade out when they are stopped; none may reach the next call.
    synthesizer.sounds_off()
    synthesizer.generate_simple(ANALYSIS_RATE_HZ // 4)
    mono: Floats = out[:, 0] + out[:, 1]
    return mono
