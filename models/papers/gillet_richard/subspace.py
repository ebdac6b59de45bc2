"""The band-wise harmonic/noise decomposition of Gillet and Richard (2008, II-B).

In a window of L samples, M damped sinusoids span 2M dimensions: the dominant eigenvectors of
the L x L Hankel matrix of the signal. The noise is what the projection on them leaves.

A drum's modes are damped sinusoids too, so that projection removes them with the notes. By default,
a window is projected on the subspaces of its two neighbours instead, which share only what is
sustained.
"""

from collections import deque
from collections.abc import Iterator, Sequence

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


def signal_subspaces(spans: Floats, dimensions: int) -> Iterator[Floats]:
    """A (..., dimensions, L) basis of each of (..., steps, 2L) spans, by sequential iteration.

    At each step U becomes the Q of (H H + loading) U. That matrix has H's eigenvectors, in the
    same order, but is positive definite. H U can lose rank, and rounding then picks the basis;
    here a direction that the signal leaves empty stays as it was.
    """
    window = spans.shape[-1] // 2
    basis = _orthonormal(np.random.default_rng(0).standard_normal((dimensions, window)))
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
        yield basis


def _project(rows: Floats, *bases: Floats) -> Floats:
    for basis in bases:
        rows = rows @ basis.mT @ basis
    return rows


def _harmonic_frames(spans: Floats, dimensions: int, sustained: bool) -> Floats:
    """Project the windows at 0 and L/2 of each span but the warm-up and the last.

    `spans` is (..., steps, 2L), with steps of L. The result is (..., fewer steps, 2, L).
    """
    window = spans.shape[-1] // 2
    frames = sliding_window_view(spans, window, axis=-1)[..., : window : window // 2, :].copy()
    bases: deque[Floats] = deque(maxlen=3)
    for step, basis in enumerate(signal_subspaces(spans, dimensions), start=-1):
        bases.append(basis)
        if step >= _WARM_UP_WINDOWS:
            before, own, after = bases
            frame = frames[..., step, :, :]
            if sustained:
                # Alternating projections tend to the one on the subspaces' intersection.
                one_way = _project(frame, before, after, before)
                frame[:] = (one_way + _project(frame, after, before, after)) / 2
            else:
                frame[:] = _project(frame, own)
    return frames[..., _WARM_UP_WINDOWS:-1, :, :]


def _harmonic_part(
    band: Floats, window: int, sinusoids: int, decimation: int, sustained: bool
) -> Floats:
    hop = window // 2
    channels, length = band.shape
    # The synthesis filters read some way into the margins.
    first = MARGIN // decimation - 2 * window
    needed = -(-(length - 2 * first) // window)
    steps = min(GRID // decimation // window, needed)
    runs = -(-needed // steps)
    end = first + runs * steps * window
    extended = np.pad(band, ((0, 0), (0, max(end + 2 * window - length, 0))))
    start = first - _WARM_UP_WINDOWS * window
    spans = sliding_window_view(extended[:, start:], 2 * window, axis=1)[:, ::window]
    by_run = sliding_window_view(spans, _WARM_UP_WINDOWS + steps + 1, axis=1)
    frames = _harmonic_frames(by_run[:, ::steps][:, :runs].mT, 2 * sinusoids, sustained)
    frames *= np.sin(np.pi * (np.arange(window, dtype=np.float32) + 0.5) / window) ** 2
    harmonic = np.zeros_like(extended)
    harmonic[:, first:end] = frames[..., :hop].reshape(channels, -1)
    harmonic[:, first + hop : end + hop] += frames[..., hop:].reshape(channels, -1)
    return harmonic[:, :length]


def harmonic_bands(
    bands: Sequence[Floats], sinusoids: Sequence[int] = SINUSOIDS, *, sustained: bool = True
) -> list[Floats]:
    """The harmonic part of each (channels, samples) band, but for a `MARGIN` at both ends.

    Without `sustained`, each window is projected on its own subspace, as in the paper.
    """
    return [
        _harmonic_part(band, window, count, decimation, sustained) if count else np.zeros_like(band)
        for band, window, count, decimation in zip(
            bands, WINDOWS, sinusoids, DECIMATIONS, strict=True
        )
    ]
