"""The features by which Helén and Virtanen (2005, 3.1) tell a drum component from a pitched one.

None depends on the level. Those with long tails are given as logarithms.
"""

from functools import cache

import numpy as np
import scipy.fft
import scipy.ndimage

from ...core.arrays import Floats

TEMPORAL = (
    "kurtosis",
    "skewness",
    "crest_factor",
    "percussiveness",
    "periodicity",
    "peak_time",
    "peak_fluctuation",
)
MFCCS = 10
SPECTRAL = (
    *(f"mfcc_{order}" for order in range(1, MFCCS + 1)),
    "centroid",
    "standard_deviation",
    "roll_off",
    "noise_likeness",
)

_TINY = 1e-12
_TEMPO_BPM = 35, 240
_PEAK_SHARE = 0.2
_IMPULSE_S = 0.2
_MEL_BANDS = 40
_MEL_TOP_HZ = 16_000
_ROLL_OFF_SHARE = 0.85
_GAUSSIAN_HZ = 75


def _unit_peak(rows: Floats) -> Floats:
    peaks = rows.max(axis=1, keepdims=True).astype(np.float64)
    scaled: Floats = rows / np.where(peaks > 0, peaks, 1)
    return scaled


def _correlation(first: Floats, second: Floats) -> Floats:
    first, second = (rows - rows.mean(axis=1, keepdims=True) for rows in (first, second))
    norms = np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))
    coefficients: Floats = np.vecdot(first, second) / (norms + _TINY)
    return coefficients


def _percussiveness(gains: Floats, rate_hz: float) -> Floats:
    """The likeness of the gains to instant attacks with linear decays at their local maxima."""
    length = round(_IMPULSE_S * rate_hz)
    is_peak = gains == scipy.ndimage.maximum_filter1d(gains, length // 2 * 2 + 1)
    impulse = np.concatenate([np.zeros(length - 1), np.linspace(1, 0, length, endpoint=False)])
    return _correlation(gains, scipy.ndimage.convolve1d(gains * is_peak, impulse, mode="constant"))


def _periodicity(centred: Floats, rate_hz: float) -> Floats:
    frames = centred.shape[1]
    size = scipy.fft.next_fast_len(2 * frames, real=True)
    correlation = scipy.fft.irfft(np.abs(scipy.fft.rfft(centred, size)) ** 2, size)[:, :frames]
    longest, shortest = (round(60 * rate_hz / bpm) for bpm in _TEMPO_BPM)
    best = correlation[:, shortest : longest + 1].max(axis=1, initial=0)
    periodicity: Floats = best / (correlation[:, 0] + _TINY)
    return periodicity


def _peak_lengths(gains: Floats) -> tuple[Floats, Floats]:
    """The mean and the deviation, in frames, of the stretches above a fifth of the maximum."""
    steps = np.diff((gains > _PEAK_SHARE).astype(np.int8), axis=1, prepend=0, append=0)
    rows, starts = np.nonzero(steps > 0)
    lengths = np.nonzero(steps < 0)[1] - starts
    count = np.maximum(np.bincount(rows, minlength=len(gains)), 1)
    mean = np.bincount(rows, lengths, len(gains)) / count
    return mean, np.sqrt(np.bincount(rows, (lengths - mean[rows]) ** 2, len(gains)) / count)


def temporal_features(gains: Floats, rate_hz: float) -> Floats:
    """The `TEMPORAL` features of (components, frames) gains, as (components, features)."""
    gains = _unit_peak(gains)
    centred = gains - gains.mean(axis=1, keepdims=True)
    scores = centred / (centred.std(axis=1, keepdims=True) + _TINY)
    squares = scores * scores
    peak_time, peak_fluctuation = _peak_lengths(gains)
    columns = [
        np.log1p(np.mean(squares * squares, axis=1)),
        np.arcsinh(np.mean(squares * scores, axis=1)),
        -0.5 * np.log(np.mean(gains * gains, axis=1) + 1e-6),
        _percussiveness(gains, rate_hz),
        _periodicity(centred, rate_hz),
        np.log(peak_time / rate_hz + 0.01),
        np.log(peak_fluctuation / rate_hz + 0.01),
    ]
    return np.stack(columns, axis=1)


@cache
def _mel_weights(bins: int, rate_hz: int) -> Floats:
    mels = np.log1p(np.linspace(0, rate_hz / 2, bins) / 700)
    position = mels / np.log1p(_MEL_TOP_HZ / 700) * (_MEL_BANDS + 1) - 1
    triangles: Floats = np.maximum(1 - np.abs(position[:, None] - np.arange(_MEL_BANDS)), 0)
    return triangles


def spectral_features(spectra: Floats, rate_hz: int) -> Floats:
    """The `SPECTRAL` features of (components, bins) magnitudes, as (components, features)."""
    bins = spectra.shape[1]
    frequencies_hz = np.linspace(0, rate_hz / 2, bins)
    shares = _unit_peak(spectra) + _TINY
    shares /= shares.sum(axis=1, keepdims=True)
    cepstrum = scipy.fft.dct(np.log(shares @ _mel_weights(bins, rate_hz) + 1e-4), norm="ortho")
    centroid_hz = shares @ frequencies_hz
    deviation_hz = np.sqrt(np.vecdot(shares, (frequencies_hz - centroid_hz[:, None]) ** 2))
    roll_off_hz = frequencies_hz[np.argmax(shares.cumsum(axis=1) >= _ROLL_OFF_SHARE, axis=1)]
    smooth = scipy.ndimage.gaussian_filter1d(shares, _GAUSSIAN_HZ / frequencies_hz[1])
    return np.column_stack(
        [
            cepstrum[:, 1 : MFCCS + 1],
            *(np.log(hertz + 20) for hertz in (centroid_hz, deviation_hz, roll_off_hz)),
            _correlation(shares, smooth),
        ]
    )
