"""The building blocks of the papers' separators, on signals whose answer is known."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import Hits
from drumbeam.models.papers.barry.modulation import modulate, percussiveness
from drumbeam.models.papers.gillet_richard import filter_bank
from drumbeam.models.papers.gillet_richard.noise_subspace import NoiseSubspace
from drumbeam.models.papers.gillet_richard.subband_ica import unmixing_matrix
from drumbeam.models.papers.gillet_richard.subspace import signal_subspaces
from drumbeam.models.papers.gillet_richard.switched_stft import HOP, SwitchedStft
from drumbeam.models.papers.gillet_richard.tfs import convolved_hits
from drumbeam.models.papers.helen_virtanen.component_features import (
    SPECTRAL,
    TEMPORAL,
    spectral_features,
    temporal_features,
)
from drumbeam.models.papers.helen_virtanen.nmf_svm import STFT, NmfSvm
from drumbeam.models.transcription.recording import Recording
from tests import synth

RATE_HZ = 44_100


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def tone(hertz, samples):
    return np.sin(2 * np.pi * hertz * np.arange(samples) / RATE_HZ).astype(np.float32)


@given(st.integers(1, 20))
def test_the_filter_bank_is_critically_sampled_and_exact(multiple):
    samples = noise(2, 256 * multiple)
    bands = filter_bank.split(samples)
    assert sum(band.size for band in bands) == samples.size
    np.testing.assert_allclose(filter_bank.join(bands), samples, atol=1e-5)


@pytest.mark.parametrize("band", range(8))
def test_a_tone_falls_in_its_octave_with_its_amplitude(band):
    bands = filter_bank.split(tone(120 * 2**band, 2**15)[None])
    levels = [np.median(filter_bank.envelope(each, k)) for k, each in enumerate(bands)]
    np.testing.assert_allclose(levels, np.arange(8) == band, atol=0.01)


def stochastic_part(samples, **parameters):
    recording = Recording(Audio.from_array(samples, RATE_HZ))
    return NoiseSubspace(**parameters).separate(recording).samples[:, 0]


def test_tracking_finds_the_hankel_eigenvectors_which_span_damped_sinusoids():
    times = np.arange(64)
    clean = np.exp(-times / 40) * np.cos(0.5 * times) + np.exp(-times / 90) * np.sin(1.9 * times)
    span = (clean + 0.01 * noise(64)).astype(np.float32)
    *_, basis = signal_subspaces(np.tile(span, (4, 1)), 4)
    values, vectors = np.linalg.eigh(scipy.linalg.hankel(span[:32], span[31:63]))
    dominant = vectors[:, np.argsort(np.abs(values))[-4:]]
    np.testing.assert_allclose(basis.T @ basis, dominant @ dominant.T, atol=1e-4)
    np.testing.assert_allclose(span[:32] @ basis.T @ basis, clean[:32], atol=0.015)


def test_a_damped_mode_stays_with_the_noise_only_if_sinusoids_must_be_sustained():
    mode = np.roll(tone(220, RATE_HZ) * np.exp(-np.arange(RATE_HZ) / 1500), RATE_HZ // 2)
    mix = mode + 0.2 * tone(300, RATE_HZ) + 0.01 * noise(RATE_HZ)
    default, paper = (stochastic_part(mix, sustained=each) for each in (True, False))
    assert default @ mode > 0.7 * (mode @ mode)
    assert paper @ mode < 0.3 * (mode @ mode)


def test_strength_is_the_share_of_the_sinusoids_that_is_removed():
    held = tone(500, RATE_HZ)
    middle = slice(RATE_HZ // 3, -RATE_HZ // 3)
    found = stochastic_part(held, strength=0.6)
    np.testing.assert_allclose(found[middle], 0.4 * held[middle], atol=0.01)


@pytest.mark.parametrize("sustained", [True, False])
def test_the_noise_subspace_removes_tones_and_keeps_noise(sustained):
    hiss = 0.01 * noise(RATE_HZ)
    tones = sum(tone(hertz, RATE_HZ) for hertz in (60, 220, 500, 1000, 2000, 3500, 8000)) / 7
    found = stochastic_part(tones + hiss, sustained=sustained)
    middle = slice(RATE_HZ // 3, -RATE_HZ // 3)
    assert np.std((found - hiss)[middle]) < 0.4 * np.std(hiss)


@given(st.lists(st.booleans(), min_size=3, max_size=10))
def test_any_sequence_of_windows_reconstructs_exactly(short):
    stft, samples = SwitchedStft(np.array(short)), noise(2, len(short) * HOP)
    spectra = stft.forward(samples)
    assert [part.shape[1] for part in spectra] == [short.count(False), 8 * short.count(True)]
    np.testing.assert_allclose(stft.inverse(spectra)[:, HOP:-HOP], samples[:, HOP:-HOP], atol=1e-5)


@given(st.floats(0.1, 1.4), st.floats(1.7, 3.0))
def test_ica_undoes_any_panning(first, second):
    rng = np.random.default_rng(0)
    sources = np.stack([rng.laplace(size=20_000), tone(440, 20_000)])
    mixing = np.array([np.cos([first, second]), np.sin([first, second])])
    found = unmixing_matrix(mixing @ sources) @ mixing @ sources
    assert np.abs(np.corrcoef(found, sources)[:2, 2:]).max(axis=0).min() > 0.995


def test_percussiveness_counts_the_bins_that_rise():
    magnitude = np.array([[1, 1, 1, 1], [3, 3, 1.5, 0], [1, 1, 1, 1e-9]])
    np.testing.assert_array_equal(percussiveness(magnitude, rise_db=6), [0, 0.5, 0.25])
    plain, masked = (modulate(magnitude, rise_db=6, exponent=2, binary_mask=b) for b in (0, 1))
    np.testing.assert_array_equal(plain[1], [0.75, 0.75, 0.375, 0])
    np.testing.assert_array_equal(masked[1], [0.75, 0.75, 0, 0])


def test_each_drums_envelopes_add_up_from_hits_before_and_in_a_block():
    envelopes = np.zeros((5, 1, 1, 3), np.float32)
    envelopes[0], envelopes[1] = [0.4, 0.2, 0.1], [0.9, 0.3, 0]
    hits = Hits.from_arrays(
        np.array([9, 10, 12, 1e30]) / filter_bank.ENVELOPE_RATE_HZ, [0, 0, 1, 1]
    )
    np.testing.assert_allclose(
        convolved_hits(hits, envelopes, 10, 14, 0)[:2, 0, 0],
        [[0.6, 0.3, 0.1, 0], [0, 0, 0.9, 0.3]],
        rtol=1e-6,
    )


def test_temporal_features_tell_a_beat_from_held_notes():
    frames = np.arange(500)
    beat, notes = np.exp(-(frames % 25) / 2), np.sin(frames**2 / 8000) ** 2
    features = temporal_features(np.stack([beat, notes, 0 * beat]), 50)
    assert np.isfinite(features).all()
    of_beat, of_notes = (dict(zip(TEMPORAL, row, strict=True)) for row in features[:2])
    assert np.exp(of_beat["peak_time"]) == pytest.approx(4 / 50 + 0.01)
    higher = {name for name in TEMPORAL if of_beat[name] > of_notes[name]}
    assert higher == set(TEMPORAL) - {"peak_time", "peak_fluctuation"}


def test_spectral_features_tell_noise_from_partials():
    smooth = np.exp(-np.arange(883) / 100)
    features = spectral_features(np.stack([smooth, smooth * (np.arange(883) % 20 == 10)]), RATE_HZ)
    likeness = features[:, SPECTRAL.index("noise_likeness")]
    assert likeness[0] > 0.99 > 0.6 > likeness[1]
    assert np.exp(features[0, SPECTRAL.index("centroid")]) == pytest.approx(2500, rel=0.02)


def test_true_classes_agree_with_residuals_of_synthesized_components():
    drums, rest = (stem[: 2 * RATE_HZ] for stem in synth.song().stems(0))
    components = NmfSvm(components=8, iterations=20).factorize(STFT.forward(drums + rest))
    sounds = [STFT.inverse(components.synthesize(one), len(drums)) for one in np.eye(8, dtype=bool)]
    expected = [
        np.sum((drums - sound) ** 2) / np.sum(drums**2)
        <= np.sum((rest - sound) ** 2) / np.sum(rest**2)
        for sound in sounds
    ]
    assert 0 < sum(expected) < 8
    assert components.true_classes(STFT.forward(drums), STFT.forward(rest)).tolist() == expected
