"""Non-negative matrix factorization under the Kullback-Leibler divergence (Lee and Seung 2001).

A (frames, bins) spectrogram is approximated by `gains @ spectra`, in float32.
"""

import numpy as np

from ..core.arrays import Floats

# Relative to the data's mean. It keeps quotients finite, and products clear of the subnormal
# numbers that a processor handles a hundred times slower.
_FLOOR = 1e-12
_CHECK_EVERY = 10


def _unit_mean(magnitude: Floats) -> tuple[Floats, float]:
    scale = float(magnitude.mean(dtype=np.float64)) if magnitude.size else 0.0
    scaled = np.asarray(magnitude / (scale or 1.0), np.float32, order="C")
    return np.maximum(scaled, _FLOOR), scale


def _misfit(target: Floats, gains: Floats, spectra: Floats, out: Floats) -> Floats:
    np.matmul(gains, spectra, out=out)
    return np.divide(target, out, out=out)


def factorize(
    magnitude: Floats, rank: int, *, iterations: int = 100, tolerance: float = 1e-3, seed: int = 0
) -> tuple[Floats, Floats]:
    """The gains, (frames, rank), and the spectra, (rank, bins), each of which sums to 1.

    Both start as the magnitude of seeded noise. The updates stop early once ten of them lower
    the divergence by less than the share `tolerance`.
    """
    target, scale = _unit_mean(magnitude)
    rng = np.random.default_rng(seed)
    spectra = np.abs(rng.standard_normal((rank, target.shape[1]), np.float32)) + _FLOOR
    gains = np.abs(rng.standard_normal((len(target), rank), np.float32)) + _FLOOR
    work = np.empty_like(target)
    last = np.inf
    for step in range(1, iterations + 1 if scale else 0):
        spectra *= gains.T @ _misfit(target, gains, spectra, work) / gains.sum(axis=0)[:, None]
        np.maximum(spectra, _FLOOR, out=spectra)
        gains *= _misfit(target, gains, spectra, work) @ spectra.T / spectra.sum(axis=1)
        np.maximum(gains, _FLOOR, out=gains)
        if step % _CHECK_EVERY == 0:
            # After an update the model sums to what the data does, so those two terms cancel.
            logs = np.log(_misfit(target, gains, spectra, work), out=work)
            divergence = float(np.einsum("tf,tf->t", target, logs).sum(dtype=np.float64))
            if last - divergence <= tolerance * divergence:
                break
            last = divergence
    totals = spectra.sum(axis=1)
    return gains * totals * scale, spectra / totals[:, None]


def fit_gains(
    magnitude: Floats, spectra: Floats, *, iterations: int = 30, own_spectra: Floats | None = None
) -> Floats:
    """The gains, (frames, rank), of fixed (rank, bins) spectra. Frames don't affect each other.

    `own_spectra`, (frames, more, bins), gives each frame more spectra, whose gains come last.
    """
    if own_spectra is None:
        own_spectra = np.zeros((len(magnitude), 0, magnitude.shape[1]), np.float32)
    target, shared, own = _shares(magnitude), _shares(spectra), _shares(own_spectra)
    gains = np.ones((len(target), len(shared)), np.float32)
    own_gains = np.ones(own.shape[:2], np.float32)
    work = np.empty_like(target)
    for _ in range(iterations):
        np.matmul(gains, shared, out=work)
        if own.size:
            work += np.einsum("tk,tkf->tf", own_gains, own)
        np.divide(target, work, out=work)
        gains *= work @ shared.T
        np.maximum(gains, _FLOOR, out=gains)
        own_gains = np.maximum(own_gains * np.vecdot(work[:, None], own), _FLOOR)
    levels = magnitude.sum(axis=1, keepdims=True, dtype=np.float32)
    return np.hstack(
        [
            _over(gains * levels, spectra.sum(axis=1)),
            _over(own_gains * levels, own_spectra.sum(axis=2)),
        ]
    )


def _shares(rows: Floats) -> Floats:
    return np.maximum(_over(rows, rows.sum(axis=-1, keepdims=True)), _FLOOR)


def _over(values: Floats, totals: Floats) -> Floats:
    """`values / totals`, and 0 where a total is 0."""
    return np.asarray(values / np.where(totals > 0, totals, np.inf), np.float32, order="C")
