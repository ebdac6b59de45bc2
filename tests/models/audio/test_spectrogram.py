import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.spectrogram import (
    band_blocks,
    band_centres_hz,
    band_spectrogram,
    band_weights,
)
from drumbeam.models.audio.stft import Stft
from drumbeam.models.core.arrays import collect


@pytest.mark.parametrize("rate_hz", [22_050, 44_100, 96_000])
@pytest.mark.parametrize("hz", [110, 1000, 9000])
def test_a_tone_keeps_its_power_and_lands_in_its_band(rate_hz, hz):
    tone = np.sin(2 * np.pi * hz * np.arange(rate_hz) / rate_hz)
    power = band_spectrogram(Audio.from_array(tone, rate_hz))
    assert len(power) == 100
    assert power[50].sum() == pytest.approx(0.5, rel=0.01)
    assert power[50].argmax() == np.abs(band_centres_hz() - hz).argmin()


def test_a_click_is_centred_on_its_frame_in_any_chunk():
    samples = np.zeros(25 * 44_100)
    samples[441 * np.array([7, 2048, 2400])] = 1
    loudness = band_spectrogram(Audio.from_array(samples, 44_100)).sum(axis=1)
    assert sorted(np.argsort(loudness)[-3:]) == [7, 2048, 2400]


def test_the_bands_share_out_every_bin():
    np.testing.assert_allclose(band_weights().sum(axis=1), 1, atol=1e-6)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.sampled_from([0, 1, 441, 442, 56_448, 57_030, 57_031, 57_032, 120_000]),
    st.lists(st.integers(0, 120_000), max_size=6),
)
def test_a_stream_gives_every_frame_however_it_is_cut(length, cuts):
    samples = np.random.default_rng(0).uniform(-1, 1, (length, 1)).astype("f")
    power = collect(band_blocks(np.split(samples, sorted(cuts))), 96)
    np.testing.assert_array_equal(power, collect(band_blocks([samples]), 96))
    spectra = Stft(2048, 441).forward(samples, 0, -(-length // 441))[:, 0, 1:]
    np.testing.assert_allclose(power, abs(spectra) ** 2 @ band_weights()[1:] / 786_432, 1e-3, 1e-8)
