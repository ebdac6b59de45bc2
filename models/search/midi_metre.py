"""The beats and bars of a MIDI file, which tell how long a loop is."""

from pathlib import Path

import numpy as np

from ..core.metre import Metre
from ..io.midi import midi_file

_MOST_BEATS = 100_000


def midi_metre(path: Path) -> Metre | None:
    """The metre of a file that `read_midi` has read. It ends with the bar of the last note."""
    song = midi_file(path.read_bytes())
    beat, time_s, beat_s, last_note, beats_per_bar = 0.0, 0.0, 0.5, 0.0, 4
    knots = [(beat, time_s)]
    for message in song.merged_track:
        beat += message.time / song.ticks_per_beat
        time_s += message.time / song.ticks_per_beat * beat_s
        if message.type == "set_tempo":
            beat_s = max(message.tempo, 1) / 1e6
            knots.append((beat, time_s))
        elif message.type == "time_signature":
            beats_per_bar = max(round(4 * message.numerator / message.denominator), 1)
        elif message.type == "note_on" and message.velocity:
            last_note = beat
    count = (int(last_note // beats_per_bar) + 1) * beats_per_bar
    if count > _MOST_BEATS:
        return None
    knots.append((beat + count, time_s + count * beat_s))
    beats_s = np.interp(np.arange(count + 1), *np.array(knots).T)
    bpm = float(60 / np.median(np.diff(beats_s)))
    return Metre(bpm, 1.0, beats_s, beats_s[::beats_per_bar], beats_per_bar)
