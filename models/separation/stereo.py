"""Use where the drums lie between two channels: a multichannel Wiener filter.

The drums and the rest each get one spatial covariance for each band, over the whole sound. On
the axes that make both diagonal, the filter is an ordinary gain for each axis.
"""

from dataclasses import dataclass

import numpy as np

from ..audio.signal import Audio
from ..audio.stft import Spectra, power_of
from ..core.arrays import Floats, Rows
from .band_masks import BandGrid

# A high power of the mask counts only the bins that one source nearly has to itself.
_PURITY = 6
_DIFFUSE_SHARE = 0.005
_TINY_POWER = np.float32(1e-20)


def _covariances(audio: Audio, mask: Rows, grid: BandGrid) -> Floats:
    """(drums and rest, bins, 2, 2), each with a trace of about 1."""
    sums = np.zeros((2, 3, len(grid.weights.T)))
    for chunk, spectra in grid.stft.spectra(audio.samples, chunk_frames=grid.chunk_frames(2)):
        left, right = spectra[:, 0], spectra[:, 1]
        products = np.stack(
            [(a * b.conj()).real for a, b in ((left, left), (left, right), (right, right))]
        )
        share = np.clip(grid.rows_at(mask, chunk), 0, 1)
        weights = np.stack([share, 1 - share]) ** _PURITY
        sums += np.einsum("sfb,pfb->spb", weights, products @ grid.weights)
    matrices = (sums @ grid.weights.T)[:, [[0, 1], [1, 2]]].transpose(0, 3, 1, 2)
    trace = np.trace(matrices, axis1=2, axis2=3)[..., None, None]
    covariances: Floats = matrices / (trace + _TINY_POWER) + _DIFFUSE_SHARE * np.eye(2)
    return covariances


def _turned(matrices: Floats, spectra: Spectra) -> Spectra:
    """(frames, 2, bins) through a (2, 2, bins) matrix for each bin."""
    turned: Spectra = matrices[:, 0] * spectra[:, :1] + matrices[:, 1] * spectra[:, 1:]
    return turned


@dataclass(frozen=True, eq=False)
class StereoImage:
    """For each bin, two axes, and how much more of the drums than of the rest each holds."""

    to_axes: Floats
    from_axes: Floats
    ratios: Floats
    """(2, bins), for sources that are equally loud in the channels' mean."""

    @classmethod
    def of(cls, audio: Audio, mask: Rows, grid: BandGrid) -> "StereoImage":
        drums, rest = _covariances(audio, mask, grid)
        drums *= (rest.sum(axis=(1, 2)) / drums.sum(axis=(1, 2)))[:, None, None]
        whitening = np.linalg.inv(np.linalg.cholesky(rest))
        ratios, vectors = np.linalg.eigh(whitening @ drums @ whitening.mT)
        to_axes = vectors.mT @ whitening
        arrays = (to_axes, np.linalg.inv(to_axes), ratios)
        return cls(*(np.moveaxis(array, 0, -1).astype(np.float32, order="C") for array in arrays))

    def drums_of(self, spectra: Spectra, share: Floats) -> Spectra:
        """The drums in (frames, 2, bins), given their (frames, bins) share of the mean's power."""
        axes = _turned(self.to_axes, spectra)
        power = power_of(axes) + _TINY_POWER
        drums, rest = share[:, None], 1 - share[:, None]
        # One step of expectation-maximization lets each bin's own direction correct the share.
        expected = drums * self.ratios + rest
        gain = drums * self.ratios / expected
        level = (power / expected).mean(axis=1, keepdims=True)
        drums = (gain**2 * power / self.ratios + (1 - gain) * drums * level).sum(1, keepdims=True)
        rest = ((1 - gain) ** 2 * power + gain * rest * level).sum(1, keepdims=True)
        return _turned(self.from_axes, axes * (drums * self.ratios / (drums * self.ratios + rest)))
