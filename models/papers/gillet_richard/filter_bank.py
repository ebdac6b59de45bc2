"""The eight-band octave filter bank of Gillet and Richard (2008, II).

At 44.1 kHz the bands meet at 172, 345, 689, 1378, 2756, 5513 and 11025 Hz. Each is critically
sampled, has no delay, and keeps the amplitude of a tone. The half-band filters are Meyer's:
orthogonal, so `join` undoes `split` exactly. They are applied by FFT, so a signal wraps around,
and its ends need a margin of `REACH` samples.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.typing import NDArray

from ...audio.signal import ANALYSIS_RATE_HZ
from ...core.arrays import Floats

BANDS = 8
DECIMATIONS = (128, 128, 64, 32, 16, 8, 4, 2)
REACH = 2**13
ENVELOPE_RATE_HZ = ANALYSIS_RATE_HZ / DECIMATIONS[0]

# The share of a crossover's frequency, on each side of it, that both bands pass.
_TRANSITION = 1 / 6

_Spectrum = NDArray[np.complexfloating[Any, Any]]


@lru_cache(maxsize=2 * BANDS)
def _half_bands(bins: int) -> tuple[Floats, _Spectrum]:
    """The responses of the low-pass filter and its mirror, from 0 to half the rate."""
    frequency = np.linspace(0, 1, bins)
    x = np.clip((2 * frequency - 1) / (2 * _TRANSITION) + 0.5, 0, 1)
    low = np.sin(np.pi / 2 * (1 - x * x * (3 - 2 * x)))
    high = low[::-1] * np.exp(-1j * np.pi * frequency)
    return low.astype(np.float32), high.astype(np.complex64)


def _decimate(spectrum: _Spectrum) -> _Spectrum:
    half = spectrum.shape[-1] // 2
    folded: _Spectrum = (spectrum[..., : half + 1] + spectrum[..., : half - 1 : -1].conj()) * 0.5
    return folded


def _expand(spectrum: _Spectrum) -> _Spectrum:
    return np.concatenate([spectrum, spectrum[..., -2::-1].conj()], axis=-1)


def split(samples: Floats) -> list[Floats]:
    """The bands of (..., n) samples, lowest first, where 256 divides n."""
    spectrum = scipy.fft.rfft(samples)
    bands = []
    for _ in range(BANDS - 1):
        low, high = _half_bands(spectrum.shape[-1])
        bands.append(scipy.fft.irfft(_decimate(spectrum * high)))
        spectrum = _decimate(spectrum * low)
    return [scipy.fft.irfft(spectrum), *reversed(bands)]


def join(bands: Sequence[Floats]) -> Floats:
    """The samples whose bands these are."""
    spectrum = scipy.fft.rfft(bands[0])
    for band in bands[1:]:
        low, high = _half_bands(band.shape[-1] + 1)
        spectrum = _expand(spectrum) * (2 * low) + _expand(scipy.fft.rfft(band)) * (2 * high.conj())
    samples: Floats = scipy.fft.irfft(spectrum)
    return samples


def envelope(band: Floats, index: int, *, smoothing_s: float = 0.1) -> Floats:
    """The amplitude of (..., n) samples of band `index`, at `ENVELOPE_RATE_HZ`.

    It is the magnitude of the analytic signal, smoothed by half a Hann window (footnote 2).
    """
    quadrature = scipy.fft.irfft(scipy.fft.rfft(band) * -1j)
    amplitude = np.hypot(band, quadrature)
    step = DECIMATIONS[0] // DECIMATIONS[index]
    pooled = amplitude.reshape(*band.shape[:-1], -1, step) @ np.full(step, 1 / step, np.float32)
    length = max(round(smoothing_s * ENVELOPE_RATE_HZ), 1)
    window = np.hanning(2 * length + 1)[1:-1] * (np.arange(2 * length - 1) >= length - 1)
    smooth: Floats = scipy.ndimage.convolve1d(pooled, window / window.sum(), mode="constant")
    return smooth
