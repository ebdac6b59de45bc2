"""MIDI songs with their own beats and bars, as examples."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import symusic

from ...core.arrays import Floats
from ..render.soundfont import DRUM_CHANNEL, Note
from .examples import Example, stored
from .sampler import sampled

_ON_BEAT = 0.07
_LEAST_SHARE_ON_BEATS = 0.3
_VOLUME = 7


@dataclass(frozen=True, eq=False)
class Song:
    """Notes with their grid. There are no downbeats where the file's bar lines are in doubt."""

    notes: list[Note]
    beats_s: Floats
    downbeats_s: Floats


def stated_song(midi: bytes, stated_per_beat: int = 1) -> Song:
    """A MIDI file's notes, with the beats and bars that it states. Six-eight has two beats."""
    score: Any = symusic.Score.from_midi(midi, "second")
    notes = []
    for track in score.tracks:
        volume = max((c.value for c in track.controls if c.number == _VOLUME), default=100) / 100
        channel = DRUM_CHANNEL * track.is_drum
        notes += [
            Note(n.time, n.duration, n.pitch, round(n.velocity * volume), track.program, channel)
            for n in track.notes
        ]
    notes.sort()
    beats_s, downbeats_s = (
        times_s[(times_s > notes[0].start_s - 0.1) & (times_s < notes[-1].start_s + 0.1)]
        for times_s in (
            np.array(score.get_beats(), np.float64)[::stated_per_beat],
            np.array(score.get_downbeats(), np.float64),
        )
    )
    return Song(notes, beats_s, downbeats_s)


def checked(song: Song) -> Song | None:
    """The song, or None if its notes do not follow its grid."""
    notes, beats_s = song.notes, song.beats_s
    if len(beats_s) < 32 or not 58 < 60 / np.median(np.diff(beats_s)) < 205:
        return None
    places = np.interp([note.start_s for note in notes], beats_s, np.arange(len(beats_s)))
    on_beat = np.abs(places - np.rint(places)) < _ON_BEAT
    off_beat = np.abs(places % 1 - 0.5) < _ON_BEAT
    if on_beat.mean() < max(_LEAST_SHARE_ON_BEATS, 0.9 * off_beat.mean()):
        return None
    # Long notes start bars. Where they gather elsewhere, the bar lines are a sequencer's default.
    lengths = [min(note.duration_s, 2) * (note.channel != DRUM_CHANNEL) for note in notes]
    weights = np.bincount(np.rint(places).astype(int), on_beat * lengths, len(beats_s))
    firsts = np.searchsorted(beats_s, song.downbeats_s - 1e-3)
    first, second, third, last = (
        weights.take(firsts + n, mode="clip").sum() for n in (0, 1, 2, -1)
    )
    sure = first > 1.1 * max(second, last) and first >= third
    return song if sure else Song(notes, beats_s, np.empty(0))


def played(song: Song, soundfont: Path, rng: np.random.Generator, name: str, style: str) -> Example:
    """Up to three minutes of a song, transposed, with other instruments and looser timing."""
    duration_s = min(song.beats_s[-1] + 1.5, 180)
    shift, looseness_s = int(rng.integers(-4, 5)), 0.016 * rng.random() ** 2
    # General MIDI groups its instruments in families of eight.
    programs = [n // 8 * 8 + int(rng.integers(8)) if rng.random() < 0.4 else n for n in range(128)]
    kit = int(rng.choice([0, 0, 8, 16, 24, 25, 32, 32, 40]))
    drums, others = [], []
    errors_s = rng.normal(0, looseness_s, len(song.notes)).tolist()
    for note, error_s in zip(song.notes, errors_s, strict=True):
        start_s = abs(note.start_s + error_s)
        if note.channel == DRUM_CHANNEL:
            drums.append(Note(start_s, *note[1:4], kit, DRUM_CHANNEL))
        else:
            pitch = min(max(note.pitch + shift, 0), 127)
            others.append(Note(start_s, note[1], pitch, note.velocity, programs[note.program]))
    stems = [sampled(soundfont, notes, duration_s, rng) for notes in (drums, others) if notes]
    beats_s, downbeats_s = (at[at < duration_s] for at in (song.beats_s, song.downbeats_s))
    return Example(name, style, stored(*stems), beats_s, downbeats_s)


def songs_in_wad(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name and the contents of each MIDI file in a Doom archive."""
    data = path.read_bytes()
    count, directory = struct.unpack_from("<ii", data, 4)
    for start, size, name in struct.iter_unpack("<ii8s", data[directory : directory + 16 * count]):
        if size and data.startswith(b"MThd", start):
            yield name.rstrip(b"\0").decode(), data[start : start + size]
