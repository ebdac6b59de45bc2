import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.spectrogram import band_centres_hz, band_spectrogram, band_weights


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
