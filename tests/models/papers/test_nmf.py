import numpy as np
import pytest

from drumbeam.models.papers.nmf import factorize, fit_gains


@pytest.fixture
def factors():
    rng = np.random.default_rng(1)
    return rng.random((60, 3)) ** 4, rng.random((3, 40)) ** 4


@pytest.mark.parametrize("level", [1e-20, 1, 1e20])
def test_a_low_rank_spectrogram_is_recovered_at_any_level(factors, level):
    magnitude = factors[0] @ factors[1] * level
    gains, spectra = factorize(magnitude, 3, iterations=500)
    assert np.abs(gains @ spectra - magnitude).sum() < 0.01 * magnitude.sum()
    np.testing.assert_allclose(spectra.sum(axis=1), 1, rtol=1e-5)


def test_the_gains_of_known_spectra_are_found(factors):
    gains, spectra = factors
    np.testing.assert_allclose(
        fit_gains(gains @ spectra, spectra, iterations=500), gains, atol=0.01
    )


def test_a_frames_own_spectrum_gets_the_last_gain(factors):
    gains, spectra = factors
    own = np.random.default_rng(2).random((60, 40)) ** 4
    found = fit_gains(gains @ spectra + 2 * own, spectra, iterations=300, own_spectra=own[:, None])
    np.testing.assert_allclose(found, np.column_stack([gains, np.full(60, 2)]), atol=0.02)


@pytest.mark.parametrize("frames", [0, 5])
def test_silence_has_no_gain(factors, frames):
    silence = np.zeros((frames, 40))
    for gains in (factorize(silence, 3)[0], fit_gains(silence, factors[1])):
        np.testing.assert_array_equal(gains, np.zeros((frames, 3)))
