"""Prior subspace analysis (FitzGerald et al. 2003), after the modulation of Barry et al. 2005."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.decomposition import fastica
from sklearn.exceptions import ConvergenceWarning

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.stft import Stft
from ...core.arrays import Floats, chunks
from ...core.hits import THREE_DRUMS, Hits
from ...transcription.method import Analysis, Transcriber
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..level import full_scales
from ..parameters import check_ranges
from ..picking import Candidates, Thresholds, local_maxima
from ..single_hits import from_attack, mean_spectrum
from .modulation import modulate

WEIGHTS = "psa.npz"

_STFT = Stft(2048, 512)
_FRAME_RATE_HZ = ANALYSIS_RATE_HZ / _STFT.hop
_RISE_DB = 6.0
_EXPONENT = 0.5
_GAP_FRAMES = 3
_CHUNK_FRAMES = 128
_ICA_FRAMES = 50_000
_SILENT_GAIN = 0.5


@dataclass(frozen=True)
class Psa(Transcriber):
    """Projects the spectrogram on each drum's prior spectrum, and unmixes the result by ICA.

    Args:
        modulation: First weight each frame by the share of its bins that have just risen.
        threshold_scale: Multiplies the learned thresholds. Below 1 finds more hits.
    """

    name = "psa"
    speed = 400.0
    modulation: bool = True
    threshold_scale: float = 1.0

    def __post_init__(self) -> None:
        check_ranges(self, threshold_scale=(0.1, 10))

    @property
    def version(self) -> str:
        return f"1-{weights_version(weights_path(WEIGHTS))}"

    @property
    def prefix(self) -> str:
        """What this variant's thresholds are stored under."""
        return "modulated_" if self.modulation else "plain_"

    def classify(self, analysis: Analysis) -> Hits:
        arrays = load_arrays(weights_path(WEIGHTS))
        found = candidates(analysis.audio, arrays["priors"], modulation=self.modulation)
        return Thresholds.from_arrays(arrays, self.prefix).pick(found, scale=self.threshold_scale)


def prior_subspaces(hits: Mapping[str, Sequence[Audio]]) -> Floats:
    """The spectra, (drums, bins), of single hits listed by drum."""
    return np.stack(
        [
            mean_spectrum(_STFT.magnitudes(from_attack(hit).samples)[:] for hit in hits[drum])
            for drum in THREE_DRUMS
        ]
    )


def projections(audio: Audio, priors: Floats, *, modulation: bool) -> Floats:
    """The least-squares gain, (frames, drums), of each prior in each frame. It may be negative."""
    samples = audio.mono().resampled().samples
    inverse = np.linalg.pinv(priors)
    gains = np.empty((_STFT.frames(len(samples)), len(priors)), np.float32)
    for chunk in chunks(len(gains), _CHUNK_FRAMES):
        # The frame before the first is there to rise from, or a hit at time 0 would be lost.
        magnitude = np.abs(_STFT.forward(samples, chunk.start - 1, chunk.stop)[:, 0])
        if modulation:
            magnitude = modulate(magnitude, rise_db=_RISE_DB, exponent=_EXPONENT, binary_mask=True)
        gains[chunk.read] = magnitude[1:] @ inverse
    return gains


def unmixed(gains: Floats) -> Floats:
    """The independent components of (frames, drums) gains, each in the place of its own drum.

    ICA leaves order, sign and scale open. Each component goes to the gain that it is most
    correlated with, and is scaled to be its share of that gain.
    """
    sample = gains[:: len(gains) // _ICA_FRAMES + 1].astype(np.float64)
    if len(sample) < _FRAME_RATE_HZ or not (spread := sample.std(axis=0)).all():
        return gains
    sample = (sample - sample.mean(axis=0)) / spread
    values, vectors = np.linalg.eigh(sample.T @ sample / len(sample))
    if values[0] < 1e-4:  # Fewer sounds than drums: there is nothing to unmix.
        return gains
    # This whitening moves the gains least, so the search starts from the priors' own answer.
    whitening = vectors / np.sqrt(values) @ vectors.T
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        start = np.eye(len(values))
        _, rotation, _ = fastica(sample @ whitening, whiten=False, w_init=start, max_iter=50)
    unmixing = whitening @ rotation.T
    correlations = np.linalg.inv(unmixing).T
    drums, components = linear_sum_assignment(np.abs(correlations), maximize=True)
    weights = unmixing[:, components] * correlations[drums, components] * spread / spread[:, None]
    result: Floats = gains @ weights.astype(np.float32)
    return result


def candidates(audio: Audio, priors: Floats, *, modulation: bool) -> list[Candidates]:
    """The peaks of each drum's envelope, as shares of its highest nearby."""
    envelopes = unmixed(np.maximum(projections(audio, priors, modulation=modulation), 0))
    scales = full_scales(envelopes, _FRAME_RATE_HZ, silence=_SILENT_GAIN)
    found = []
    for envelope, scale in zip(envelopes.T, scales.T, strict=True):
        peaks = local_maxima(envelope, _GAP_FRAMES)
        times_s = np.minimum(peaks / _FRAME_RATE_HZ, audio.duration_s)
        found.append(Candidates(times_s, envelope[peaks] / scale[peaks], envelope[peaks]))
    return found
