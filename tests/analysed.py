"""Steps of the analysis, called on a sound."""

import numpy as np

from drumbeam.models.audio.spectrogram import band_spectrogram
from drumbeam.models.core.hits import ARTICULATIONS, DRUM_OF_ARTICULATION, Hits
from drumbeam.models.core.metre import Metre
from drumbeam.models.descriptors.describe import describe, played_columns
from drumbeam.models.descriptors.sound_vector import sound_vector
from drumbeam.models.rhythm.beats import find_metre
from drumbeam.models.search.typed_pattern import parse_lines
from drumbeam.models.transcription.neural import NeuralTranscriber
from drumbeam.models.transcription.recording import Recording


def metre_in(audio):
    return find_metre(band_spectrogram(audio), audio.duration_s)


def columns_of(audio, hits=None):
    recording = Recording(audio)
    hits = NeuralTranscriber().transcribe(recording) if hits is None else hits
    return describe(recording, recording.activations(), hits)


def sound_vector_of(audio, hits):
    recording = Recording(audio)
    return sound_vector(hits, recording.spectrogram, recording.activations().mask)


def typed_row(text, bpm=120, steps_per_beat=4, bars=8):
    """The columns of a track that repeats one bar, whose lines are named by articulations."""
    lines = parse_lines(text)
    count = len(next(iter(lines.values()))) // steps_per_beat
    kinds, steps = np.nonzero(np.tile(list(lines.values()), bars))
    names = np.array(list(lines))[kinds]
    hits = Hits.from_arrays(
        steps * 60 / bpm / steps_per_beat,
        [DRUM_OF_ARTICULATION[name] for name in names],
        articulations=[ARTICULATIONS.index(name) for name in names],
    )
    beats_s, duration_s = np.arange(count * bars) * 60 / bpm, count * bars * 60 / bpm
    columns = played_columns(hits, Metre(bpm, 1, beats_s, beats_s[::count], count), duration_s)
    known = {"hits": hits, "articulations": hits.articulation_names, "duration_s": duration_s}
    return columns | known | {"has_drums": True}
