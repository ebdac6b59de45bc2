from functools import cache

import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.spectrogram import band_spectrogram
from drumbeam.models.descriptors.mix_vector import mix_vector
from drumbeam.models.training.render.coding import through_poor_mp3
from tests import synth

COPIES = {
    "22 kHz": lambda audio: audio.resampled(22_050),
    "poor MP3": through_poor_mp3,
    "quiet": lambda audio: Audio(audio.samples[:] / 50, audio.rate_hz),
    "longer": lambda audio: Audio(np.tile(audio.samples[:], (3, 1)), audio.rate_hz),
    "then silence": lambda audio: Audio(
        np.pad(audio.samples[:], ((0, 10 * audio.rate_hz), (0, 0))), audio.rate_hz
    ),
}


@cache
def vector(style):
    return mix_vector(band_spectrogram(synth.song(style).mix(0)))


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_is_far_nearer_than_another_song(copy):
    changed = mix_vector(band_spectrogram(COPIES[copy](synth.song("rock").mix(0))))
    assert 1 - changed @ vector("rock") < (1 - vector("jazz") @ vector("rock")) / 3


@pytest.mark.parametrize("frames", [1, 30, 513])
def test_the_shortest_sounds_have_a_vector_and_silence_has_none(frames):
    power = np.random.default_rng(0).random((frames, 96), np.float32)
    assert np.linalg.norm(mix_vector(power)) == pytest.approx(1, abs=1e-5)
    assert mix_vector(0 * power) is None
