import numpy as np
import pytest

from drumbeam.models.synthesis.drums import KITS, one_shot
from drumbeam.models.synthesis.song import synthesize
from drumbeam.models.synthesis.styles import STYLES
from tests import synth

RATE = synth.RATE_HZ


@pytest.mark.parametrize("style", STYLES)
def test_a_song_is_balanced_and_its_first_label_is_its_first_sound(style):
    song = synthesize(style, duration_s=2.0)
    drums, rest = song.drums.samples, song.accompaniment.samples
    assert np.linalg.norm(drums) == pytest.approx(np.linalg.norm(rest), rel=0.03)
    assert np.abs(drums + rest).max() <= 0.901
    assert np.argmax(drums[:, 0] != 0) / RATE == pytest.approx(song.hits.times_s[0], abs=1e-3)
    np.testing.assert_allclose(np.diff(song.beats_s), 60 / STYLES[style].bpm)


@pytest.mark.parametrize("kit", KITS)
def test_the_drums_lie_from_low_to_high(kit):
    def median_hz(drum):
        power = np.cumsum(np.abs(np.fft.rfft(one_shot(drum, kit), RATE)) ** 2)
        return np.searchsorted(power, power[-1] / 2)

    assert (
        median_hz("kick") < 110 < median_hz("tom") < median_hz("snare") < 6000 < median_hz("hihat")
    )


def test_swing_delays_the_off_beat():
    song = synthesize("shuffle", bpm=120, kit="machine", duration_s=2.0)
    np.testing.assert_allclose(song.hits.times_of("hihat")[:3], 0.25 + np.array([0, 1 / 3, 1 / 2]))


def test_the_band_rests_in_a_break_and_a_seed_repeats():
    song, again = (synthesize(bpm=240, duration_s=4.0, drum_break=(1, 2)) for _ in range(2))
    rest = song.accompaniment.samples
    assert rest[int(2.25 * RATE) : int(3.2 * RATE)].std() < 1e-3 * rest.std()
    np.testing.assert_array_equal(again.mix(0).samples, song.mix(0).samples)
