"""Train the sound vector: a linear discriminant analysis for each drum, with kits as classes.

Each kit, with its tuning, room and desk, plays two parts, and each part is heard under two
accompaniments. These are added as band powers, so one rendering serves many mixes.
"""

import logging
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy.linalg
from numpy.random import Generator, default_rng

from ...audio.spectrogram import BANDS
from ...core.arrays import Floats
from ...core.hits import DRUMS
from ...descriptors.patches import FEATURES, Patches, patches_of
from ...descriptors.vectors import SOUND_WEIGHTS
from ...transcription.neural import NeuralTranscriber
from ...transcription.recording import Recording
from ...weights.archive import save_arrays
from ..job import TrainingJob
from ..render.accompaniment import render_accompaniment
from ..render.clips import draw_part
from ..render.drummer import PlayedKit
from .band_clips import kept_spectrograms

_LOG = logging.getLogger(__name__)

_KITS = 700
_PARTS_A_KIT = 2
_MIXES_A_PART = 2
_ACCOMPANIMENTS = 250
_CLIP_S = 6.0

_DIMENSIONS = dict(zip(DRUMS, (18, 22, 14, 4, 6), strict=True))
_DRUM_WEIGHTS = np.array([1.0, 1.0, 0.8, 0.35, 0.45], np.float32)
_SHRINKAGE = 0.3
_FEWEST_HITS = 1.5


def _spectrograms(job: TrainingJob) -> tuple[Iterator[Floats], list[Floats]]:
    """The drums, kit after kit, and the accompaniments."""

    @lru_cache(maxsize=1)
    def kit(number: int) -> PlayedKit:
        return PlayedKit(job.material, int(default_rng([job.seed, 0, number]).integers(2**31)))

    def drums(index: int) -> Floats:
        rng = default_rng([job.seed, 1, index])
        part = draw_part(job.material, rng, _CLIP_S)
        return kit(index // _PARTS_A_KIT).play(part, rng, channels=1)

    def music(index: int) -> Floats:
        rng = default_rng([job.seed, 2, index])
        part = draw_part(job.material, rng, _CLIP_S)
        return render_accompaniment(job.material, part, rng, channels=1)

    parts = _PARTS_A_KIT * job.scaled(_KITS, least=4)
    musics = job.scaled(_ACCOMPANIMENTS, least=4)
    return (
        kept_spectrograms(job.work / f"drums-{job.seed}", parts, drums),
        list(kept_spectrograms(job.work / f"music-{job.seed}", musics, music)),
    )


def _mixed(drums: Floats, music: Floats, rng: Generator) -> Floats:
    """A mix at a random balance, or the drums alone, with the slight colour of another master."""
    gain = 0 if rng.random() < 0.1 else 10 ** (rng.normal(0, 4) / 10)
    colour_db = np.interp(np.arange(BANDS), np.linspace(0, BANDS, 5), rng.normal(0, 1, 5))
    mix: Floats = (drums + gain * music) * 10 ** (colour_db / 10 - 2)
    return mix.astype(np.float32)


def hear_kits(job: TrainingJob) -> Iterator[Patches]:
    """The patches of every mix, kit after kit."""
    parts, musics = _spectrograms(job)
    rng = default_rng([job.seed, 3])
    for index, drums in enumerate(parts):
        if index % 200 == 0:
            _LOG.info("sound vector: heard %d parts", index)
        for _ in range(_MIXES_A_PART):
            power = _mixed(drums, musics[rng.integers(len(musics))], rng)
            recording = Recording.of_spectrogram(power)
            hits = NeuralTranscriber().transcribe(recording)
            yield patches_of(hits, power, recording.activations().mask)


def _discriminants(features: Floats, counts: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """The mean and the projection for one drum's (kits, parts, mixes, FEATURES) patches."""
    # A patch of a few doubtful hits is mostly of something else.
    trust = np.where(counts >= _FEWEST_HITS, counts / (counts + 3), 0)
    mean = np.einsum("kpm,kpmf->f", trust, features) / (trust.sum() + 1e-9)
    centred = (features - mean) * trust[..., None]
    # What two different parts have in common is the kit; all else is to be ignored.
    first, second = centred.sum(axis=2).transpose(1, 0, 2)
    pairs = np.prod(trust.sum(axis=2), axis=1).sum() + 1e-9
    between = (first.T @ second + second.T @ first) / (2 * pairs)
    flat = centred.reshape(-1, FEATURES)
    total = flat.T @ flat / (np.square(trust).sum() + 1e-9)
    ridge = _SHRINKAGE * np.trace(total) / FEATURES + 1e-6
    shares, axes = scipy.linalg.eigh(
        between,
        total + ridge * np.eye(FEATURES),
        subset_by_index=(FEATURES - dimensions, FEATURES - 1),
    )
    shares = np.clip(shares, 0.01, 0.9)
    return mean, axes * np.sqrt(shares / (1 - shares))


def fit(patches: list[Patches]) -> dict[str, Floats]:
    """The arrays of the model file, from the patches that `hear_kits` gives."""
    shape = (-1, _PARTS_A_KIT, _MIXES_A_PART, len(DRUMS))
    features = np.stack([each.features for each in patches]).reshape(*shape, FEATURES)
    counts = np.stack([each.counts for each in patches]).reshape(shape)
    model = {"weights": _DRUM_WEIGHTS, "means": np.zeros((len(DRUMS), FEATURES), np.float32)}
    for index, drum in enumerate(DRUMS):
        mean, axes = _discriminants(features[..., index, :], counts[..., index], _DIMENSIONS[drum])
        model["means"][index], model[drum] = mean, axes.astype(np.float32)
    return model


def train(job: TrainingJob) -> None:
    """Write the sound vector's model file."""
    save_arrays(job.out / SOUND_WEIGHTS, fit(list(hear_kits(job))))
