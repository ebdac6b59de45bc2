import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.stft import Stft
from drumbeam.models.core.errors import UsageError


def noise(samples, channels):
    return np.random.default_rng(0).uniform(-1, 1, (samples, channels)).astype(np.float32)


@given(
    samples=st.integers(0, 700),
    channels=st.integers(1, 3),
    shape=st.sampled_from([(64, 16), (64, 32), (50, 11), (33, 16)]),
    window=st.sampled_from(["hann", "sine", "hamming", "blackman"]),
    chunk_frames=st.integers(1, 20),
    margin=st.integers(0, 3),
)
def test_unchanged_spectra_give_the_sound_back(
    samples, channels, shape, window, chunk_frames, margin
):
    stft, sound = Stft(*shape, window), noise(samples, channels)
    back = stft.filter(
        Audio(sound, 8000), lambda spectra, _: spectra, chunk_frames=chunk_frames, margin=margin
    )
    np.testing.assert_allclose(back.samples, sound, atol=1e-5)
    np.testing.assert_allclose(stft.inverse(stft.forward(sound), samples), sound, atol=1e-5)


@given(chunk_frames=st.integers(1, 30))
def test_chunks_leave_no_seams(chunk_frames):
    stft, sound = Stft(64, 16), noise(1000, 2)
    gains = noise(stft.frames(1000), stft.bins)[:, None]
    chunked = stft.filter(
        Audio(sound, 8000),
        lambda spectra, chunk: spectra * gains[chunk.read],
        chunk_frames=chunk_frames,
    )
    whole = stft.inverse(stft.forward(sound) * gains, 1000)
    np.testing.assert_allclose(chunked.samples, whole, atol=1e-6)


def test_a_frame_is_centred_on_its_hop():
    click = np.zeros((1000, 1), np.float32)
    click[160] = 1
    np.testing.assert_allclose(Stft(64, 16).magnitudes(click)[9:12, 5], [0.5, 1, 0.5], atol=1e-6)


def test_a_hop_that_leaves_gaps_is_refused():
    with pytest.raises(UsageError, match="half the window"):
        Stft(64, 64)
