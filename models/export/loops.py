"""A track's breaks as WAV loops: whole bars that repeat without a click, and state their tempo."""

import io
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import soundfile

from ..audio.decode.isolated import call_isolated, decode_isolated
from ..audio.signal import Audio
from ..catalogue.fingerprint import identify
from ..catalogue.identity import path_of, stored_time
from ..catalogue.rows import metre_of_row
from ..core.arrays import Floats
from ..core.errors import BadFileError
from ..io.storage import Storage
from .bars import METRE_COLUMNS, CountedBeats, counted_beats

LOOP_COLUMNS = (
    *("source", "source_bytes", "size", "mtime_ns", "fingerprint", "start_s", "hits", "breaks"),
    *METRE_COLUMNS,
)

_ON_THE_BEAT_S = 0.04
# The crossfade's length. It starts at the quietest moment that lets it end before the first hit.
_LEAD_S = 0.003
_MARGIN_S = 0.02
_MIDDLE_C = 60
_ACID_STRETCH = 0x04

Row = Mapping[str, Any]


@dataclass(frozen=True)
class BreakLoop:
    """The whole bars of one break. `number` is the break's place in `breaks`, from 1."""

    number: int
    start_s: float
    end_s: float
    beats: int
    beats_per_bar: int

    @property
    def bpm(self) -> float:
        """The tempo at which the loop lasts exactly its beats."""
        return 60 * self.beats / (self.end_s - self.start_s)

    @property
    def name_ending(self) -> str:
        """What follows the track's name in the file's: ` - break 1 - 96.5 bpm.wav`."""
        return f" - break {self.number} - {round(self.bpm, 2):g} bpm.wav"


def loops_of(row: Row) -> list[BreakLoop]:
    """A loop for each break of a row with `LOOP_COLUMNS`. A track with no beats has none."""
    metre = metre_of_row(row)
    if metre is None or not row["breaks"]:
        return []
    beats = counted_beats(metre)
    hits_s = np.array([hit["time"] for hit in row["hits"] or []])
    loops = []
    for number, span in enumerate(row["breaks"], 1):
        if bars := _whole_bars(beats, span["start"], span["end"]):
            start_s, end_s = bars.times_s[0], bars.times_s[-1] + bars.lengths_s[-1]
            # A hit just ahead of either bar line belongs to the bar that follows.
            ahead_s = np.append(start_s - hits_s, end_s - hits_s)
            early_s = ahead_s[ahead_s < _ON_THE_BEAT_S].max(initial=0)
            count = int(bars.counts[-1] - bars.counts[0]) + 1
            span_s = float(start_s - early_s), float(end_s - early_s)
            loops.append(BreakLoop(number, *span_s, count, int(bars.bar_lengths[0])))
    return loops


def _whole_bars(beats: CountedBeats, start_s: float, end_s: float) -> CountedBeats:
    """The most bars in a span: from a downbeat or, if no bar fits so, from its first beat."""
    first = np.searchsorted(beats.times_s, start_s - _ON_THE_BEAT_S)
    stop = np.searchsorted(beats.times_s + beats.lengths_s, end_s + _ON_THE_BEAT_S)
    inside = beats[int(first) : int(stop)]
    for start in [*np.flatnonzero(inside.places == 0)[:1], 0] if inside else []:
        counted = inside.counts[start:] - inside.counts[start] + 1
        if len(ends := np.flatnonzero(counted % inside.bar_lengths[start] == 0)):
            return inside[start : start + ends[-1] + 1]
    return inside[:0]


def loop_files(row: Row, loops: Sequence[BreakLoop], storage: Storage) -> Iterator[bytes]:
    """The WAV file of each of a row's loops, which are in time order, from one decoding."""
    source, offset_s = path_of(row), row["start_s"] or 0.0
    from_s = max(offset_s + loops[0].start_s - _MARGIN_S, 0.0)
    to_s = offset_s + loops[-1].end_s + _MARGIN_S
    info = storage.stat(source)
    if info is None:
        raise BadFileError(source, "the file is gone; if it has moved, run `drumbeam index` again")
    touched = row["size"] not in (None, info.size)
    touched |= row["mtime_ns"] not in (None, stored_time(info.modified_ns))
    with storage.local_copy(source) as local:
        if touched and call_isolated(identify, local, source, name=source)[0] != row["fingerprint"]:
            raise BadFileError(source, "the sound has changed; run `drumbeam index` again")
        audio = decode_isolated(local, start_s=from_s, end_s=to_s, name=source).audio
    for loop in loops:
        samples = _seamless(audio, offset_s + loop.start_s - from_s, loop.end_s - loop.start_s)
        yield _wav(samples, audio.rate_hz, loop)


def _seamless(audio: Audio, start_s: float, length_s: float) -> Floats:
    """The loop's samples. Its start fades in from the sound after its end, so the two join up.

    Fading the end instead would bring back the instruments that played before the break.
    """
    lead, length, start = (round(each * audio.rate_hz) for each in (_LEAD_S, length_s, start_s))
    samples = _padded(audio, start - 2 * lead, start + length, lead // 3)
    level = np.abs(samples[length - 1 : length + lead]).max(axis=1)
    cut = int(np.argmin(level[:-1] + level[1:]))
    loop = samples[cut : cut + length].copy()
    falling = np.cos(np.linspace(0, np.pi / 2, lead))[:, None] ** 2
    loop[:lead] += falling * (samples[cut + length :][:lead] - loop[:lead])
    return loop


def _padded(audio: Audio, start: int, stop: int, fade: int) -> Floats:
    """A range of samples. Where it passes an end of the sound, that end fades to silence."""
    inside = np.array(audio.samples[max(start, 0) : stop])
    before = max(-start, 0)
    after = stop - start - before - len(inside)
    ramp = np.linspace(0, 1, min(fade, len(inside)), dtype=np.float32)[:, None]
    if before:
        inside[: len(ramp)] *= ramp
    if after:
        inside[len(inside) - len(ramp) :] *= ramp[::-1]
    return np.pad(inside, ((before, after), (0, 0)))


def _wav(samples: Floats, rate_hz: int, loop: BreakLoop) -> bytes:
    """24-bit PCM, with the tempo in an `acid` chunk and the loop's ends in a `smpl` chunk."""
    file = io.BytesIO()
    # Lossy codecs give peaks over full scale.
    soundfile.write(file, samples / np.abs(samples).max(initial=1), rate_hz, "PCM_24", format="WAV")
    # Flags, root note, two fields of unknown use, beats, the signature upside down, tempo.
    acid = struct.pack(
        "<IHHfIHHf",
        _ACID_STRETCH,
        _MIDDLE_C,
        0x8000,
        0,
        loop.beats,
        4,
        loop.beats_per_bar,
        loop.bpm,
    )
    # No maker or product, a sample's length in ns, the root note, no SMPTE offset, one loop.
    sampler = struct.pack("<9I", 0, 0, round(1e9 / rate_hz), _MIDDLE_C, 0, 0, 0, 1, 0)
    # It runs forward from the first sample to the last, which is played, without end.
    sampler += struct.pack("<6I", 0, 0, 0, len(samples) - 1, 0, 0)
    body = file.getvalue()[8:]
    return _chunk(
        b"RIFF", body + bytes(len(body) % 2) + _chunk(b"smpl", sampler) + _chunk(b"acid", acid)
    )


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body
