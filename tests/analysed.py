"""Steps of the analysis, called on a sound."""

from drumbeam.models.audio.spectrogram import band_spectrogram
from drumbeam.models.descriptors.describe import describe
from drumbeam.models.descriptors.sound_vector import sound_vector
from drumbeam.models.rhythm.beats import find_metre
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
