import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter, resample

from drumbeam.models.audio.signal import Audio
from drumbeam.models.papers.gillet_richard.features import FEATURE_NAMES, onset_features
from drumbeam.models.papers.gillet_richard.onsets import detect_onsets
from drumbeam.models.papers.picking import local_maxima

RATE_HZ = 44_100
TIME_S = np.arange(RATE_HZ) / RATE_HZ
NOISE = np.random.default_rng(0).standard_normal(RATE_HZ)


def features(signal, onsets_s=(0.3,), level=1.0):
    samples = signal.astype(np.float32)[:, None]
    values = onset_features(samples, np.array(onsets_s), np.full(len(onsets_s), level))
    return dict(zip(FEATURE_NAMES, values[0], strict=True))


def test_there_are_147_names():
    assert len(set(FEATURE_NAMES)) == len(FEATURE_NAMES) == 147


def test_a_sine_has_its_known_features():
    found = features(np.sin(2 * np.pi * 1000 * TIME_S))
    assert found["rms_db"] == pytest.approx(-3.01, abs=0.15)
    assert found["band_800_1500_hz_db"] == pytest.approx(-3.01, abs=0.15)
    assert found["hihat_filter_db"] < -60
    assert found["crest_factor"] == pytest.approx(2**0.5, rel=0.02)
    assert found["temporal_centroid_s"] == pytest.approx(0.1, abs=0.002)
    assert found["zero_crossing_rate"] == pytest.approx(2000 / RATE_HZ, rel=0.01)
    assert found["spectral_centroid_khz"] == pytest.approx(1, abs=0.05)
    assert found["decay_rate"] == pytest.approx(0, abs=2)
    assert max(range(1, 25), key=lambda bark: found[f"relative_loudness_{bark}"]) == 9


def test_the_robust_zero_crossing_rate_ignores_faint_noise():
    found = features(np.sin(2 * np.pi * 50 * TIME_S) + 0.03 * NOISE)
    assert found["robust_zero_crossing_rate"] == pytest.approx(100 / RATE_HZ, rel=0.1)
    assert found["zero_crossing_rate"] > 3 * found["robust_zero_crossing_rate"]


def test_a_decaying_noise_is_flat_and_falls():
    found = features(NOISE * np.exp(-20 * (TIME_S - 0.3)))
    assert found["decay_rate"] == pytest.approx(20, rel=0.25)
    assert found["spectral_flatness_db"] > -4
    assert found["spectral_rolloff_khz"] == pytest.approx(0.85 * 16, abs=0.5)
    # The first coefficient is the sum of 40 log powers over the root of 40.
    assert found["delta_mfcc_0_mean"] == pytest.approx(-40 * 256 / RATE_HZ * 40**0.5, rel=0.1)


def test_linear_prediction_recovers_a_resonance():
    found = features(resample(lfilter([1], [1, -1.2, 0.5], NOISE[:32_000]), RATE_HZ))
    assert [found[f"lpc_{lag}"] for lag in (1, 2, 3)] == pytest.approx([1.2, -0.5, 0], abs=0.06)


def test_a_window_ends_at_the_next_onset():
    signal = 2**0.5 * np.sin(2 * np.pi * 1000 * TIME_S) * np.where(TIME_S < 0.4, 0.01, 1)
    assert features(signal, (0.3, 0.4))["rms_db"] == pytest.approx(-40, abs=0.5)
    assert features(signal, (0.3,))["rms_db"] > -5


def test_features_do_not_depend_on_gain_or_on_the_place_in_a_long_sound():
    near = features(NOISE)
    delay = 700 * 256
    far = features(np.append(np.zeros(delay), NOISE / 100), (0.3 + delay / RATE_HZ,), level=0.01)
    assert list(far.values()) == pytest.approx(list(near.values()), rel=1e-3, abs=1e-3)


@given(
    st.lists(st.floats(0, 0.999), min_size=1, max_size=6).map(sorted),
    st.sampled_from([NOISE, 0 * NOISE, np.ones(RATE_HZ), 1.0 * (TIME_S == 0.5)]),
)
def test_features_are_finite_wherever_the_onsets_are(onsets_s, signal):
    samples = signal.astype(np.float32)[:, None]
    assert np.isfinite(onset_features(samples, np.array(onsets_s), np.ones(len(onsets_s)))).all()


def test_onsets_of_bursts_are_found_over_a_tone_and_in_either_signal():
    time_s = np.arange(3 * RATE_HZ) / RATE_HZ

    def bursts(*starts_s):
        shape = sum(np.exp(-40 * np.abs(time_s - at)) * (time_s >= at) for at in starts_s)
        sound = 0.2 * np.tile(NOISE, 3) * shape + 0.3 * np.sin(2 * np.pi * 220 * time_s)
        return Audio.from_array(sound * np.minimum(10 * (3 - time_s), 1), RATE_HZ)

    found = detect_onsets(bursts(0, 0.5, 1.486), bursts(0.5, 2.2))
    assert found == pytest.approx([0, 0.5, 1.486, 2.2], abs=0.01)


@given(st.lists(st.integers(-1, 3), max_size=40), st.integers(1, 4))
def test_local_maxima_are_positive_highest_and_apart(values, radius):
    curve = np.array(values, float)
    peaks = local_maxima(curve, radius)
    assert (np.diff(peaks) > radius).all()
    assert all(0 < curve[n] == curve[max(n - radius, 0) : n + radius + 1].max() for n in peaks)
    assert len(peaks) > 0 or not (curve > 0).any()
