"""The energy (25), spectral (12) and perceptual (26) features of a power spectrum (III-C).

The energy at a filter's output is the power spectrum weighted by the filter's response, so one
product of matrices stands for all the filter banks.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ
from ...core.arrays import Floats

FFT_SAMPLES = 9000

_MATCHED_HZ = {"kick": (40, 110), "snare": (160, 320), "hihat": (6000, 16000)}
_DRUM_EDGES_HZ = (10, 70, 130, 300, 800, 1500, 5000, 10000, 15000)
_OCTAVE_CENTRES_HZ = 90 * 2 ** np.arange(8)
_BARK_EDGES_HZ = (
    *(20, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720),
    *(2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500),
)
_BARKS = np.arange(1, len(_BARK_EDGES_HZ))
_PREDICTION_ORDER = 6
_ROLLOFF = 0.85
# Lossy codecs drop what lies above, so it says more about the file than about the drums.
_TOP_HZ = 16_000
_FLOOR = 1e-8

NAMES = (
    "rms_db",
    *(f"{drum}_filter_db" for drum in _MATCHED_HZ),
    "kick_to_snare_filter_db",
    "snare_to_hihat_filter_db",
    "hihat_to_kick_filter_db",
    *(f"{drum}_filter_relative_db" for drum in _MATCHED_HZ),
    *(f"band_{low}_{high}_hz_db" for low, high in pairwise(_DRUM_EDGES_HZ)),
    *(f"octave_{high}_to_{low}_hz_db" for low, high in pairwise(_OCTAVE_CENTRES_HZ)),
    *(f"spectral_{name}" for name in ("centroid_khz", "spread_khz", "skewness", "kurtosis")),
    "spectral_rolloff_khz",
    "spectral_flatness_db",
    *(f"lpc_{lag}" for lag in range(1, _PREDICTION_ORDER + 1)),
    *(f"relative_loudness_{bark}" for bark in _BARKS),
    "sharpness",
    "loudness_spread",
)


@cache
def _frequencies_hz() -> Floats:
    frequencies_hz = np.fft.rfftfreq(FFT_SAMPLES, 1 / ANALYSIS_RATE_HZ)
    return frequencies_hz[1 : _TOP_HZ * FFT_SAMPLES // ANALYSIS_RATE_HZ + 1]


@cache
def _responses() -> Floats:
    """Power responses, (bins, filters): matched, drum-specific, octave and Bark filters."""
    hz = _frequencies_hz()

    def butterworth(low: float, high: float) -> Floats:
        response: Floats = 1 / (1 + ((hz**2 - low * high) / (hz * (high - low))) ** 8)
        return response

    def boxes(edges: tuple[int, ...]) -> list[Floats]:
        return [1.0 * ((hz >= low) & (hz < high)) for low, high in pairwise(edges)]

    matched = [butterworth(*band) for band in _MATCHED_HZ.values()]
    octaves = [np.maximum(1 - np.abs(np.log2(hz / centre)), 0) for centre in _OCTAVE_CENTRES_HZ]
    filters = [*matched, *boxes(_DRUM_EDGES_HZ), *octaves, *boxes(_BARK_EDGES_HZ)]
    return np.column_stack(filters).astype(np.float32)


@cache
def _cosines() -> Floats:
    """Lags are samples at twice the top frequency, or prediction would only model the cut-off."""
    lags = np.arange(_PREDICTION_ORDER + 1)
    return np.cos(np.pi * np.outer(_frequencies_hz(), lags) / _TOP_HZ)


def describe(power: Floats) -> Floats:
    """The features `NAMES` of (windows, bins) spectra, each of which sums to its mean square."""
    bins = len(_frequencies_hz())
    power = power[:, 1 : bins + 1] + np.float32(_FLOOR / bins)
    energies = power @ _responses()
    filters, barks = np.split(energies, [-len(_BARKS)], axis=1)
    return np.column_stack([_energy(power, filters), _shape(power), _loudness(barks)])


def _energy(power: Floats, filters: Floats) -> Floats:
    total_db = 10 * np.log10(power.sum(axis=1, keepdims=True))
    matched_db, bands_db, octaves_db = np.split(
        10 * np.log10(filters + _FLOOR), [len(_MATCHED_HZ), -len(_OCTAVE_CENTRES_HZ)], axis=1
    )
    between_db = matched_db - np.roll(matched_db, -1, axis=1)
    return np.column_stack(
        [total_db, matched_db, between_db, matched_db - total_db, bands_db, np.diff(octaves_db)]
    )


def _shape(power: Floats) -> Floats:
    khz = (_frequencies_hz() / 1000).astype(np.float32)
    share = np.sqrt(power)
    share /= share.sum(axis=1, keepdims=True)
    centroid = share @ khz
    offsets = khz - centroid[:, None]
    squares = offsets * offsets
    weighted = share * squares
    variance = weighted.sum(axis=1)
    skewness = np.einsum("wb,wb->w", weighted, offsets) / variance**1.5
    kurtosis = np.einsum("wb,wb->w", weighted, squares) / variance**2
    rolloff = khz[np.argmax(np.cumsum(share, axis=1) >= _ROLLOFF, axis=1)]
    flatness_db = 10 * (np.log10(power).mean(axis=1) - np.log10(power.mean(axis=1)))
    moments = [centroid, np.sqrt(variance), skewness, kurtosis]
    return np.column_stack([*moments, rolloff, flatness_db, _prediction(power)])


def _prediction(power: Floats) -> Floats:
    """Linear prediction coefficients, by the autocorrelation method."""
    correlation = power @ _cosines()
    correlation /= correlation[:, :1]
    lags = np.arange(_PREDICTION_ORDER)
    # The ridge is white noise at -50 dB, without which a pure tone has no one solution.
    toeplitz = correlation[:, np.abs(lags - lags[:, None])] + 1e-5 * np.eye(_PREDICTION_ORDER)
    coefficients: Floats = np.linalg.solve(toeplitz, correlation[:, 1:, None])[..., 0]
    return coefficients


def _loudness(barks: Floats) -> Floats:
    specific = barks**0.23
    relative = specific / specific.sum(axis=1, keepdims=True)
    emphasis = np.where(_BARKS < 15, 1, 0.066 * np.exp(0.171 * _BARKS))
    sharpness = 0.11 * relative @ (_BARKS * emphasis)
    return np.column_stack([relative, sharpness, (1 - relative.max(axis=1)) ** 2])
