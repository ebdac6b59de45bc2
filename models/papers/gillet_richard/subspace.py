"""The band-wise harmonic/noise decomposition of Gillet and Richard (2008, II-B).

In a window of L samples, M damped sinusoids span 2M dimensions: the dominant eigenvectors of
the L x L Hankel matrix of the signal. The noise is what the projection on them leaves.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats
from .filter_bank import DECIMATIONS

SINUSOIDS = (2, 4, 6, 6, 12, 12, 12, 0)
WINDOWS = tuple(max(2 ** (band + 2), 32) for band in range(1, 9))

# Tracking is sequential, so it is cut into runs of GRID samples that advance side by side.
# A run starts from the same basis whatever block it is in, which makes blocks seamless.
GRID = 2**16
MARGIN = 2**15
_WARM_UP_WINDOWS = 4
# Diagonal loading: a share of the window's power, and a floor that suits sound with a peak near 1.
_LOADING = 1e-3
_LOADING_FLOOR = 1e-8


def _orthonormal(rows: Floats) -> Floats:
    """The Q of a QR factorization, by Cholesky's, which is several times faster on a stack."""
    wide = rows.astype(np.float64)
    basis: Floats = (np.linalg.inv(np.linalg.cholesky(wide @ wide.mT)) @ wide).astype(np.float32)
    return basis


def _track(spans: Floats, dimensions: int) -> Floats:
    """Project the first half of each (..., steps, 2L) span on the subspace of the whole span.

    Each step is one sequential iteration (Badeau et al. 2002): U becomes the Q of
    (H H + loading) U. That matrix has H's eigenvectors, but is positive definite.
    """
    window = spans.shape[-1] // 2
    basis = _orthonormal(np.random.default_rng(0).standard_normal((dimensions, window)))
    projected = np.empty((*spans.shape[:-1], window), np.float32)
    for step in range(spans.shape[-2]):
        span = spans[..., step, None, :]
        spectrum = scipy.fft.rfft(span / window)
        product = basis
        for _ in range(2):
            # A product with a Hankel matrix is a correlation.
            product = scipy.fft.irfft(scipy.fft.rfft(product, 2 * window).conj() * spectrum)
            product = product[..., :window]
        loading = _LOADING * np.square(span).mean(axis=-1, keepdims=True) + _LOADING_FLOOR
        basis = _orthonormal(product + loading * basis)
        projected[..., step, None, :] = span[..., :window] @ basis.mT @ basis
    return projected


def _harmonic_part(band: Floats, window: int, sinusoids: int, decimation: int) -> Floats:
    hop = window // 2
    channels, length = band.shape
    # The synthesis filters read some way into the margins.
    first = MARGIN // decimation - 2 * window
    stop = length - first
    steps = GRID // decimation // hop
    runs = -(-(stop - first) // (steps * hop))
    if runs == 1:
        steps = -(-(stop - first) // hop)
    end = first + runs * steps * hop
    extended = np.pad(band, ((0, 0), (0, max(end + 2 * window - length, 0))))
    spans = sliding_window_view(extended[:, first - _WARM_UP_WINDOWS * hop :], 2 * window, axis=1)
    by_run = sliding_window_view(spans[:, ::hop], _WARM_UP_WINDOWS + steps, axis=1)
    frames = _track(by_run[:, ::steps][:, :runs].mT, 2 * sinusoids)[:, :, _WARM_UP_WINDOWS:]
    frames *= np.sin(np.pi * (np.arange(window, dtype=np.float32) + 0.5) / window) ** 2
    harmonic = np.zeros_like(extended)
    harmonic[:, first:end] = frames[..., :hop].reshape(channels, -1)
    harmonic[:, first + hop : end + hop] += frames[..., hop:].reshape(channels, -1)
    return harmonic[:, :length]


def harmonic_bands(bands: Sequence[Floats], sinusoids: Sequence[int] = SINUSOIDS) -> list[Floats]:
    """The harmonic part of each (channels, samples) band, but for a `MARGIN` at both ends."""
    return [
        _harmonic_part(band, window, count, decimation) if count else np.zeros_like(band)
        for band, window, count, decimation in zip(
            bands, WINDOWS, sinusoids, DECIMATIONS, strict=True
        )
    ]
