"""`subband-ica`: cancel the pitched sources of a stereo mix (Gillet and Richard 2008, II-A).

Each octave band is unmixed into two pseudo-sources, and an SVM decides which hold drums. One
decision serves the whole track, so the result is a fixed filter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...core.arrays import Floats
from ...core.hits import Hits
from ...separation.method import Separator
from ...transcription.recording import Recording
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..blocks import filter_blocks
from ..helen_virtanen.component_features import temporal_features
from ..parameters import check_ranges
from ..svm import StoredSvm
from .filter_bank import BANDS, ENVELOPE_RATE_HZ, REACH, envelope, join, split
from .noise_subspace import NoiseSubspace

MODEL_FILE = "subband-ica.npz"
THRESHOLD = 1 / 3

_EXCERPT_SAMPLES = 2**19
_MOST_EXCERPTS = 12
_FADE_SAMPLES = 1024
_ANGLES = np.linspace(0, np.pi, 360, endpoint=False)
_FEATURE_STEP = 4
# Channels that differ by less than this share of their energy are one signal.
_SAME = 1e-6


def excerpts(audio: Audio, channels: Sequence[int] = (0, 1)) -> Iterator[list[Floats]]:
    """The bands of excerpts of some channels at 44.1 kHz: all of a song, or spread over more."""
    count = -(-len(audio) // _EXCERPT_SAMPLES)
    size = len(audio) // max(count, 1)
    edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 1
    fade = np.minimum(edge / _FADE_SAMPLES, 1).astype(np.float32)
    for start in np.linspace(0, len(audio) - size, min(count, _MOST_EXCERPTS)).astype(int):
        samples = audio.samples[start : start + size].T[list(channels)] * fade
        yield split(np.pad(samples, ((0, 0), (0, -size % REACH))))


def unmixing_matrix(pair: Floats) -> Floats:
    """The 2 x 2 matrix that makes (2, samples) independent.

    After whitening only a rotation is left to find. Every angle is tried, for the largest sum
    of squared kurtoses (Comon 1994), so there is no random start and no failure to converge.
    """
    pair = pair.astype(np.float64)
    variances, axes = np.linalg.eigh(pair @ pair.T / pair.shape[1])
    if variances[0] <= _SAME * variances[1]:
        return np.asarray(axes.T)
    whitening = axes.T / np.sqrt(variances)[:, None]
    first, second = whitening @ pair
    products = np.stack([first * first, 2 * first * second, second * second])
    cos, sin = np.cos(_ANGLES), np.sin(_ANGLES)
    terms = np.stack([cos * cos, cos * sin, sin * sin])
    kurtosis = np.sum(terms * (products @ products.T @ terms), axis=0) / pair.shape[1] - 3
    best = np.argmax(np.sum(kurtosis.reshape(2, -1) ** 2, axis=0))
    unmixing: Floats = np.array([[cos[best], sin[best]], [-sin[best], cos[best]]]) @ whitening
    return unmixing


def unmixing_matrices(by_excerpt: Sequence[Sequence[Floats]]) -> Floats:
    """The (bands, 2, 2) matrices for the bands of several excerpts."""
    return np.stack([unmixing_matrix(np.hstack(band)) for band in zip(*by_excerpt, strict=True)])


def source_features(bands: Sequence[Floats], unmixing: Floats) -> Floats:
    """The temporal features and the band's index of each pseudo-source, as (bands * 2, 8)."""
    scaled = (unmixing / np.abs(unmixing).max(axis=2, keepdims=True)).astype(np.float32)
    envelopes = np.vstack([envelope(scaled[k] @ band, k) for k, band in enumerate(bands)])
    features = temporal_features(envelopes[:, ::_FEATURE_STEP], ENVELOPE_RATE_HZ / _FEATURE_STEP)
    return np.column_stack([features, np.repeat(np.arange(BANDS), 2)])


def _cancelling_matrices(audio: Audio, pair: Sequence[int], threshold: float) -> Floats:
    """For each band, the matrix that unmixes, mutes what holds no drums and mixes again."""
    by_excerpt = [bands for bands in excerpts(audio, pair) if any(band.any() for band in bands)]
    if not by_excerpt:
        return np.zeros((BANDS, 2, 2), np.float32)
    svm = StoredSvm.from_arrays(load_arrays(weights_path(MODEL_FILE)))
    unmixing = unmixing_matrices(by_excerpt)
    probabilities = [svm.probability(source_features(bands, unmixing)) for bands in by_excerpt]
    keep = np.mean(probabilities, axis=0).reshape(BANDS, 2, 1) > threshold
    return np.asarray(np.linalg.inv(unmixing) @ (keep * unmixing), np.float32)


def is_one_signal(audio: Audio) -> bool:
    """Whether the channels are copies of one signal, at whatever levels."""
    if audio.channels == 1:
        return True
    products = np.zeros((audio.channels, audio.channels))
    for block in audio.blocks():
        wide = block.astype(np.float64)
        products += wide.T @ wide
    energies = np.linalg.eigvalsh(products)
    return bool(energies[-2] <= _SAME * energies[-1])


def cancel_harmonic_sources(audio: Audio, *, threshold: float = THRESHOLD) -> Audio:
    """The sound without the pseudo-sources that hold no drums. Mono comes back as it is."""
    if is_one_signal(audio):
        return audio
    source = audio.resampled(ANALYSIS_RATE_HZ)
    matrices = np.zeros((BANDS, audio.channels, audio.channels), np.float32)
    # An odd last channel pairs with the one before it, which keeps its own pair's result.
    for first in reversed(range(0, audio.channels, 2)):
        left = min(first, audio.channels - 2)
        pair = _cancelling_matrices(source, (left, left + 1), threshold)
        matrices[:, first : first + 2, left : left + 2] = pair[:, first - left :]

    def cancel(samples: Floats, _: int) -> Floats:
        return join([matrix @ band for matrix, band in zip(matrices, split(samples), strict=True)])

    return filter_blocks(audio, cancel, margin=2 * REACH, grid=2 * REACH)


@dataclass(frozen=True)
class SubbandIca(Separator):
    """Keeps the stereo positions, in each octave, whose envelopes look like drums."""

    name: ClassVar[str] = "subband-ica"
    speed: ClassVar[float] = 30.0

    threshold: float = THRESHOLD
    """The probability of holding drums above which a pseudo-source is kept."""

    def __post_init__(self) -> None:
        check_ranges(self, threshold=(0, 1))

    @property
    def version(self) -> str:
        return f"2-{weights_version(weights_path(MODEL_FILE))}"

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        if is_one_signal(recording.audio):
            return NoiseSubspace().separate(recording)
        return cancel_harmonic_sources(recording.audio, threshold=self.threshold)

    def warnings(self, audio: Audio) -> tuple[str, ...]:
        if is_one_signal(audio):
            return (f"{self.name} needs stereo and this is mono, so noise-subspace was used",)
        if audio.channels > 2:
            return (f"{self.name} needs stereo, so the {audio.channels} channels went in pairs",)
        return ()
