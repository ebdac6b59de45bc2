"""What to search for: a pattern, hits, a MIDI file or a recording, as vectors."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..catalogue.identity import track_id
from ..core.arrays import Floats, Ints
from ..core.errors import BadFileError, UsageError
from ..core.hits import DRUMS, Hit, Hits
from ..core.metre import Metre
from ..descriptors.grid import STEPS_PER_BEAT
from ..descriptors.groove import describe_groove
from ..descriptors.vectors import unit
from ..io.storage import LOCAL, Storage, absolute
from .line_match import TypedLines
from .segment import By
from .typed_pattern import parse_lines, parse_pattern

if TYPE_CHECKING:
    from ..audio.signal import Audio

_USUAL_BPMS = (90, 110, 135)
_TYPED_S = 14.0
_LONGEST_TAKE_S = 60.0


@dataclass(frozen=True, eq=False)
class Query:
    """Unit vectors to search by. Only a record has a sound and a mix.

    `name` labels the results. The track with the id `track_id` is left out, with its copies.
    """

    name: str
    rhythm_vector: Floats | None
    sound_vector: Floats | None = None
    track_id: str | None = None
    pattern: Floats | None = None
    """(drums, 12 steps a beat): the main pattern of the query, for showing."""
    bpm: float | None = None
    mix_vector: Floats | None = None
    lines: TypedLines | None = None
    """The lines that were typed or tapped, which the tracks' main patterns are compared with."""

    @classmethod
    def from_pattern(
        cls, text: str, *, bpm: float | None = None, steps_per_beat: int = 4
    ) -> "Query":
        """A loop such as `kick:x.....x.x....... snare:....x.......x...`, by default at any tempo.

        `x` is a hit, `X` an accent, `o` a soft hit and `.` a rest. Only the drums and
        articulations that are named count, and a line of rests asks for silence.
        """
        from ..descriptors.rhythm_vector import without_tempo

        if bpm is not None and not 20 <= bpm <= 400:
            raise UsageError(f"the pattern's tempo is {bpm} BPM; give 20 to 400")
        if not 1 <= steps_per_beat <= 24:
            raise UsageError(f"the pattern has {steps_per_beat} steps a beat; give 1 to 24")
        grid = parse_pattern(text)
        bpms = [bpm] if bpm else _USUAL_BPMS
        loops = [_looped(grid, 60 / each / steps_per_beat) for each in bpms]
        vector = unit(np.sum([_rhythm_of(hits, math.inf) for hits in loops], axis=0))
        pattern = _as_bar(grid, steps_per_beat)
        lines = TypedLines({n: v > 0 for n, v in parse_lines(text).items()}, steps_per_beat)
        vector = vector if bpm else without_tempo(vector)
        return cls(text, vector, pattern=pattern, bpm=bpm, lines=lines)

    @classmethod
    def from_hits(cls, hits: Hits, *, name: str = "hits") -> "Query":
        """A drum part, from a transcription or from anywhere else."""
        if len(hits) == 0 or not np.isfinite(hits.times_s).all():
            raise UsageError(f"{name}: a query needs at least one hit, and finite times")
        return cls(name, _rhythm_of(hits, math.inf))

    @classmethod
    def from_taps(
        cls, times_s: Sequence[float], drums: Sequence[str], *, name: str = "taps"
    ) -> "Query":
        """A loop tapped on keys, roughly in time: the time of each tap, and its drum's name."""
        if len(times_s) != len(drums) or not np.isfinite(times_s).all():
            raise UsageError(f"{name}: give a finite time and a drum for each tap")
        return _tapped_query(name, Hits.of(map(Hit, times_s, drums)))

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        start_s: float = 0,
        end_s: float | None = None,
        name: str | None = None,
        storage: Storage = LOCAL,
        by: By | None = None,
        voice: bool = False,
    ) -> "Query":
        """An audio or MIDI file, or a stretch of it. Errors call it `name`.

        It needs drums, unless it is to be compared `by="mix"` alone. With `voice` it is a take of
        beatboxing or of taps, one sound at a time.
        """
        from ..io.midi import is_midi

        if not 0 <= start_s < (math.inf if end_s is None else end_s):
            raise UsageError("the start must be 0 s or more, and before the end")
        source = absolute(path)
        name = name or source
        if storage.stat(source) is None:
            raise UsageError(f"{name}: there is no such file")
        with storage.local_copy(source) as local:
            if is_midi(local):
                query = _midi_query(local, name, start_s, end_s)
            else:
                read = _voice_query if voice else _mix_query if by == "mix" else _record_query
                if voice:
                    end_s = min(start_s + _LONGEST_TAKE_S, end_s or math.inf)
                query = read(_decoded(local, name, start_s, end_s), name)
        return replace(query, track_id=track_id(source))


def fingerprint_of(path: str, storage: Storage) -> str | None:
    """The catalogue's `fingerprint` of a file, if it is audio."""
    from ..audio.decode.isolated import call_isolated
    from ..catalogue.fingerprint import identify
    from ..io.midi import is_midi

    with storage.local_copy(absolute(path)) as local:
        return None if is_midi(local) else call_isolated(identify, local, path, name=path)[0]


def _looped(grid: Ints, step_s: float) -> Hits:
    loop_s = grid.shape[1] * step_s
    turns = np.arange(max(_TYPED_S // loop_s, 2))[:, None]
    drums, steps = np.nonzero(grid)
    parts = (np.tile(part, len(turns)) for part in (drums, grid[drums, steps]))
    return Hits.from_arrays((steps * step_s + turns * loop_s).ravel(), *parts)


def _as_bar(grid: Ints, steps_per_beat: int) -> Floats | None:
    beats, spare = divmod(grid.shape[1], steps_per_beat)
    if spare or STEPS_PER_BEAT % steps_per_beat:
        return None
    pattern = np.zeros((len(grid), beats * STEPS_PER_BEAT), np.float32)
    pattern[:, :: STEPS_PER_BEAT // steps_per_beat] = grid > 0
    return pattern


def _rhythm_of(hits: Hits, duration_s: float) -> Floats:
    # A search by a track of the catalogue needs neither the network nor SciPy.
    from ..descriptors.rhythm_vector import rhythm_vector

    vector = rhythm_vector(hits, duration_s)
    if vector is None:
        raise UsageError("the query has no hits")
    return vector


def _played_query(name: str, hits: Hits, metre: Metre | None, duration_s: float) -> Query:
    pattern = describe_groove(hits, metre, duration_s).pattern
    bpm = metre.bpm if metre else None
    return Query(name, _rhythm_of(hits, duration_s), pattern=pattern, bpm=bpm)


def _midi_query(path: Path, name: str, start_s: float, end_s: float | None) -> Query:
    from ..io.midi import read_midi
    from .midi_metre import midi_metre

    try:
        hits = read_midi(path)
    except BadFileError as error:
        raise BadFileError(name, error.cause) from error
    if len(hits) == 0:
        raise BadFileError(name, "it has no General MIDI drum notes; put them on channel 10")
    metre = midi_metre(path)
    length_s = float(metre.beats_s[-1] if metre else hits.times_s[-1] + 1)
    end_s = length_s if end_s is None else min(end_s, length_s)
    hits = hits[(hits.times_s >= start_s) & (hits.times_s < end_s)]
    if len(hits) == 0:
        raise BadFileError(name, "no drums play in this stretch; choose another")
    return _played_query(name, hits, metre, end_s - start_s)


def _decoded(path: Path, name: str, start_s: float, end_s: float | None) -> "Audio":
    from ..audio.decode.isolated import decode_isolated

    return decode_isolated(path, mono=True, start_s=start_s, end_s=end_s, name=name).audio


def _voice_query(audio: "Audio", name: str) -> Query:
    from .voice import hits_of_take

    try:
        return _tapped_query(name, hits_of_take(audio))
    except UsageError as error:
        raise BadFileError(name, str(error)) from None


def _tapped_query(name: str, hits: Hits) -> Query:
    from ..descriptors.rhythm_vector import without_tempo
    from .loop import loop_of

    loop = loop_of(hits)
    vector = _rhythm_of(_looped(loop.grid, 60 / loop.bpm / loop.steps_per_beat), math.inf)
    pattern = _as_bar(loop.grid, loop.steps_per_beat)
    played = {drum: line > 0 for drum, line in zip(DRUMS, loop.grid, strict=True) if line.any()}
    lines = TypedLines(played, loop.steps_per_beat, played=True)
    return Query(name, without_tempo(vector), pattern=pattern, bpm=loop.bpm, lines=lines)


def _mix_query(audio: "Audio", name: str) -> Query:
    from ..audio.spectrogram import band_spectrogram
    from ..descriptors.mix_vector import mix_vector

    vector = mix_vector(band_spectrogram(audio))
    if vector is None:
        raise BadFileError(name, "it is silent; choose another file or stretch")
    return Query(name, None, mix_vector=vector)


def _record_query(audio: "Audio", name: str) -> Query:
    from ..descriptors.mix_vector import mix_vector
    from ..descriptors.sound_vector import sound_vector
    from ..methods.tables import TRANSCRIBERS
    from ..rhythm.beats import find_metre
    from ..transcription.presence import drum_presence
    from ..transcription.recording import Recording

    recording = Recording(audio)
    hits, activations = TRANSCRIBERS.create().transcribe(recording), recording.activations()
    if not hits or not drum_presence(activations, audio.duration_s).has_drums:
        raise BadFileError(
            name,
            "no drums were heard; choose a file or a stretch that has some, search by mix, or "
            "give beatboxing and taps as a voice",
        )
    metre = find_metre(recording.spectrogram, audio.duration_s)
    query = _played_query(name, hits, metre, audio.duration_s)
    sound = sound_vector(hits, recording.spectrogram, activations.mask)
    return replace(query, sound_vector=sound, mix_vector=mix_vector(recording.spectrogram))
