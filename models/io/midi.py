"""Drum hits to and from General MIDI."""

import io
import re
from itertools import pairwise
from pathlib import Path

import mido
import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import BadFileError
from ..core.hits import ARTICULATIONS, DRUM_OF_ARTICULATION, DRUMS, Hits
from ..core.metre import Metre

# The first pitch of each articulation is the one written. 22, 26 and 58 are rims of Roland's pads.
PITCHES = {
    "kick": (36, 35),
    "snare": (38, 40),
    "cross-stick": (37,),
    "clap": (39,),
    "closed": (42, 22),
    "open": (46, 26),
    "pedal": (44,),
    "tom": (45, 41, 43, 47, 48, 50, 58),
    "ride": (51, 53, 59),
    "crash": (49, 52, 55, 57),
}
_ARTICULATION_OF_PITCH = {pitch: name for name, pitches in PITCHES.items() for pitch in pitches}
# What a hit with no articulation is written as.
_PLAIN = {"hihat": "closed", "cymbal": "crash"}
_DRUM_CHANNEL = 9
_TICKS_PER_BEAT = 960
_NOTE_TICKS = _TICKS_PER_BEAT // 8
_DEFAULT_BEAT_US = 500_000
# Sequencers refuse tempos of about 1000 BPM and more.
_SHORTEST_BEAT_S = 0.07
# A first beat this near to the start is moved there, since no bar is short enough to fill the gap.
_SNAP_S = _SHORTEST_BEAT_S / 4


def is_midi(path: str | Path) -> bool:
    """Whether a file starts like a standard MIDI file."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return bool(re.match(rb"MThd|RIFF....RMID", file.read(12), re.DOTALL))


def _known_chunks(data: bytes) -> bytes:
    """The header and the tracks. The standard has readers skip any other chunk; mido does not."""
    at = max(data.find(b"MThd"), 0)
    chunks: list[bytes] = []
    others = 0
    while at < len(data):
        stop = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if not chunks or data.startswith(b"MTrk", at):
            chunks.append(data[at:stop])
        else:
            others += stop <= len(data)
        at = stop
    # Some writers count every chunk as a track.
    if others and int.from_bytes(chunks[0][10:12]) == len(chunks) - 1 + others:
        chunks[0] = chunks[0][:10] + (len(chunks) - 1).to_bytes(2) + chunks[0][12:]
    return b"".join(chunks)


def midi_file(data: bytes) -> mido.MidiFile:
    """A MIDI file's messages, from within a RIFF file too."""
    return mido.MidiFile(file=io.BytesIO(_known_chunks(data)), clip=True)


def read_midi(path: str | Path) -> Hits:
    """The drum notes on channel 10. If it has none, those of a file that uses one other channel."""
    data = Path(path).read_bytes()
    notes: dict[int, list[tuple[float, int, int, int]]] = {}
    time_s = 0.0
    try:
        file = midi_file(data)
        if file.ticks_per_beat <= 0:
            raise ValueError("its times are not in beats")
        for message in file:
            time_s += message.time
            if message.type == "note_on" and message.velocity:
                played = notes.setdefault(message.channel, [])
                if name := _ARTICULATION_OF_PITCH.get(message.note):
                    drum, articulation = DRUM_OF_ARTICULATION[name], ARTICULATIONS.index(name)
                    played.append((time_s, drum, message.velocity, articulation))
    except Exception as error:  # mido's errors share no narrower base.
        cause = f"the MIDI file can't be read ({str(error) or 'it is cut short'})"
        raise BadFileError(str(path), cause) from error
    channel = next(iter(notes)) if len(notes) == 1 else _DRUM_CHANNEL
    times_s, drums, velocities, articulations = np.reshape(notes.get(channel, []), (-1, 4)).T
    return Hits.from_arrays(times_s, drums, velocities, articulations=articulations)


def _grid(metre: Metre) -> tuple[Floats, Ints, list[int]]:
    """Times from 0 with their ticks, and the ticks at which bars start."""
    period_s = 60 / metre.bpm
    beats_s = np.asarray(metre.beats_s, np.float64).copy()
    downbeats = np.unique(np.searchsorted(beats_s, metre.downbeats_s - 1e-6))
    if beats_s[0] < _SNAP_S:
        beats_s[0] = 0
    times_s = np.unique(np.r_[0, beats_s])
    # A stretch with no beats is filled with beats near the main tempo.
    spans = np.diff(times_s) / period_s
    sixteenths = 4 * np.where(spans > 1.75, np.rint(spans), 1)
    if beats_s[0] > 0 and spans[0] < 4 * metre.beats_per_bar:
        sixteenths[0] = max(np.rint(4 * spans[0]), 1)
    ticks = np.r_[0, np.cumsum(sixteenths)].astype(np.int64) * (_TICKS_PER_BEAT // 4)
    beat_ticks = ticks[len(times_s) - len(beats_s) :]
    bar_ticks = metre.beats_per_bar * _TICKS_PER_BEAT
    marked = beat_ticks[downbeats[downbeats < len(beat_ticks)]].tolist() or [0]
    # Whole bars reach back from the first downbeat, and what is left is the pick-up.
    bars = [0, *range(marked[0] % bar_ticks, marked[0], bar_ticks)]
    for start, stop in pairwise(marked):
        bars += range(start, stop, bar_ticks) if stop - start >= 2 * bar_ticks else [start]
    bars += [marked[-1], marked[-1] + bar_ticks]
    return times_s, ticks, sorted(set(bars))


def _time_signature(ticks: int) -> mido.MetaMessage:
    denominator = next(d for d in (4, 8, 16) if ticks % (4 * _TICKS_PER_BEAT // d) == 0)
    numerator = ticks * denominator // (4 * _TICKS_PER_BEAT)
    return mido.MetaMessage("time_signature", numerator=numerator, denominator=denominator)


def _conductor(metre: Metre | None) -> tuple[list[tuple[int, mido.MetaMessage]], Floats, Floats]:
    """Tempo and time signature events, and the seconds and ticks between which time is linear."""
    times_s: Floats
    ticks: Ints
    if metre is None or len(metre.beats_s) == 0:
        times_s, ticks, bars = np.zeros(1), np.zeros(1, np.int64), [0, 4 * _TICKS_PER_BEAT]
        last_us = _DEFAULT_BEAT_US
    else:
        times_s, ticks, bars = _grid(metre)
        last_us = round(60e6 / metre.bpm)
    # Each tempo makes up for the rounding of the one before, so that no error builds up.
    played_s, tempos_us = [0.0], []
    for time_s, beats in zip(times_s[1:], np.diff(ticks) / _TICKS_PER_BEAT, strict=True):
        tempos_us.append(int(np.clip(round((time_s - played_s[-1]) * 1e6 / beats), 1, 0xFFFFFF)))
        played_s.append(played_s[-1] + tempos_us[-1] * beats / 1e6)
    tempos_us.append(last_us)
    lengths = np.diff(bars).tolist()
    events = [
        (bars[index], _time_signature(length))
        for index, length in enumerate(lengths)
        if index == 0 or length != lengths[index - 1]
    ]
    events += [
        (int(ticks[index]), mido.MetaMessage("set_tempo", tempo=tempo_us))
        for index, tempo_us in enumerate(tempos_us)
        if index == 0 or tempo_us != tempos_us[index - 1]
    ]
    far_beats = 10**7
    knots_s = np.r_[played_s, played_s[-1] + far_beats * last_us / 1e6]
    return events, knots_s, np.r_[ticks, ticks[-1] + far_beats * _TICKS_PER_BEAT].astype(float)


def _track(name: str, events: list[tuple[int, mido.Message]]) -> mido.MidiTrack:
    track = mido.MidiTrack([mido.MetaMessage("track_name", name=name)])
    previous = 0
    for tick, message in sorted(events, key=lambda event: event[0]):
        message.time = tick - previous
        track.append(message)
        previous = tick
    return track


def midi_bytes(hits: Hits, metre: Metre | None = None) -> bytes:
    """A General MIDI file whose notes sound at the hits' times, on channel 10.

    With a metre, its beats and bars are the file's own, so the notes lie on a sequencer's grid.
    """
    conductor, knots_s, knot_ticks = _conductor(metre)
    notes = []
    names = hits.articulation_names or [_PLAIN.get(DRUMS[n], DRUMS[n]) for n in hits.drums]
    pitches = np.array([PITCHES[name][0] for name in names], np.int64)
    for pitch, *_ in PITCHES.values():
        own = hits[pitches == pitch]
        starts = np.rint(np.interp(own.times_s, knots_s, knot_ticks)).astype(np.int64)
        # A note ends before the next of its pitch starts, or it would cut that one off.
        stops = np.minimum(starts + _NOTE_TICKS, np.r_[starts[1:], 2**62])
        key = {"channel": _DRUM_CHANNEL, "note": pitch}
        for start, stop, velocity in np.column_stack([starts, stops, own.velocities]).tolist():
            notes.append((start, mido.Message("note_on", velocity=velocity, **key)))
            notes.append((stop, mido.Message("note_off", velocity=0, **key)))
    tracks = [_track("Tempo", conductor), _track("Drums", notes)]
    out = io.BytesIO()
    mido.MidiFile(ticks_per_beat=_TICKS_PER_BEAT, tracks=tracks).save(file=out)
    return out.getvalue()
