"""Train the sound vector: a linear discriminant analysis for each drum, with kits as classes.

Each kit, with its tuning, room and desk, plays two parts, and each part is mixed with two
accompaniments. These are added as band powers, so one rendering serves many mixes.
The genres of records, if there are any, are the classes of one more analysis.
"""

import logging
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import scipy.linalg
from numpy.random import Generator, default_rng

from ...core.arrays import Floats
from ...core.hits import DRUMS
from ...descriptors.discriminants import best_axes, class_means, scatter
from ...descriptors.features import moments, standardized
from ...descriptors.patches import FEATURES, FEWEST_HITS, Patches, patches_of
from ...descriptors.sound_vector import usage_of
from ...descriptors.vectors import SOUND_WEIGHTS
from ...transcription.neural import NeuralTranscriber
from ...transcription.recording import Recording
from ...weights.archive import save_arrays
from ..job import TrainingJob
from ..render.accompaniment import render_accompaniment
from ..render.clips import draw_part
from ..render.drummer import PlayedKit
from .analyses import analysed_records
from .band_clips import kept_spectrograms
from .stem_mixes import coloured

_LOG = logging.getLogger(__name__)

_KITS = 400
_PARTS_A_KIT = 2
_MIXES_A_PART = 2
_ACCOMPANIMENTS = 100
_CLIP_S = 6.0

_DIMENSIONS = dict(zip(DRUMS, (15, 18, 11, 2, 4), strict=True))
_GENRE_DIMENSIONS = 8
_USAGE_DIMENSIONS = 6
_DRUM_WEIGHTS = np.array([1.0, 1.0, 0.8, 0.35, 0.45], np.float32)
_SHRINKAGE = 0.05
_PLAYING_SHARE = 0.95
# Lengths against the kit's stretch, whose length is 1.
_GENRE_WEIGHT = 0.55
_USAGE_WEIGHT = 0.4
_GENRE_RIDGE = 2.0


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
    return coloured((drums + np.float32(gain) * music) / 100, rng, 1)


def kit_patches(job: TrainingJob) -> Iterator[Patches]:
    """The patches of every mix, kit after kit."""
    parts, musics = _spectrograms(job)
    rng = default_rng([job.seed, 3])
    for index, drums in enumerate(parts):
        if index % 200 == 0:
            _LOG.info("sound vector: analysed %d parts", index)
        for _ in range(_MIXES_A_PART):
            power = _mixed(drums, musics[rng.integers(len(musics))], rng)
            recording = Recording.of_spectrogram(power)
            hits = NeuralTranscriber().transcribe(recording)
            yield patches_of(hits, power, recording.activations().mask)


def _shared(pairs: Floats, trust: Floats) -> Floats:
    """The covariance between the two members of (count, 2, FEATURES) weighted `pairs`."""
    products = pairs[:, 0].T @ pairs[:, 1]
    covariance: Floats = (products + products.T) / (2 * np.prod(trust, axis=1).sum() + 1e-9)
    return covariance


def _discriminants(features: Floats, counts: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """The mean and the projection for one drum's (kits, parts, mixes, FEATURES) patches."""
    # A patch of a few doubtful hits is mostly of something else.
    trust = np.where(counts >= FEWEST_HITS, counts / (counts + 3), 0)
    mean = np.einsum("kpm,kpmf->f", trust, features) / (trust.sum() + 1e-9)
    centred = (features - mean) * trust[..., None]
    # What two parts have in common is the kit. What two mixes of a part have in common is also how
    # it is struck, which tells apart the players of one kit. All else is to be ignored.
    of_kits = _shared(centred.sum(axis=2), trust.sum(axis=2))
    of_parts = _shared(
        centred.reshape(-1, _MIXES_A_PART, FEATURES), trust.reshape(-1, _MIXES_A_PART)
    )
    between = of_kits + _PLAYING_SHARE * (of_parts - of_kits)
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


def genre_stretch(records: Sequence[tuple[str, Patches]]) -> dict[str, Floats]:
    """The arrays that project a timbre on the axes where genres differ. They may be zero."""
    size = len(Patches.silent().timbre)
    played = [(genre, patches) for genre, patches in records if patches.counts.any()]
    timbres = np.reshape([patches.timbre for _, patches in played], (-1, size))
    mean, scale = moments(timbres)
    values = standardized(timbres, mean, scale)
    centres = class_means(values, np.array([genre for genre, _ in played]))
    within = scatter(values - centres) + _GENRE_RIDGE * np.eye(size)
    ratios, axes = best_axes(scatter(centres), within, _GENRE_DIMENSIONS)
    # n genres have only n - 1 axes.
    axes = (axes * (ratios > 1e-6)).astype(np.float32)
    return {"timbre_mean": mean, "timbre_scale": scale, "genre_axes": axes}


def _usage_stretch(patches: Sequence[Patches]) -> dict[str, Floats]:
    """The principal axes of the parts' usage."""
    usages = np.array([usage_of(each) for each in patches if each.counts.any()])
    mean, _ = moments(usages)
    spread = scatter(np.nan_to_num(usages - mean))
    variances, axes = best_axes(spread, np.eye(len(mean)), _USAGE_DIMENSIONS)
    axes *= _USAGE_WEIGHT / np.sqrt(variances.sum() + 1e-3)
    return {"usage_mean": mean, "usage_axes": axes.astype(np.float32)}


def fit(patches: list[Patches], records: Sequence[tuple[str, Patches]] = ()) -> dict[str, Floats]:
    """The model file's arrays, from the patches that `kit_patches` gives, and records' genres."""
    shape = (-1, _PARTS_A_KIT, _MIXES_A_PART, len(DRUMS))
    features = np.stack([each.features for each in patches]).reshape(*shape, FEATURES)
    counts = np.stack([each.counts for each in patches]).reshape(shape)
    model = {"weights": _DRUM_WEIGHTS, "means": np.zeros((len(DRUMS), FEATURES), np.float32)}
    for index, drum in enumerate(DRUMS):
        mean, axes = _discriminants(features[..., index, :], counts[..., index], _DIMENSIONS[drum])
        model["means"][index], model[drum] = mean, axes.astype(np.float32)
    model["genre_weight"] = np.array(_GENRE_WEIGHT, np.float32)
    return model | genre_stretch(records) | _usage_stretch(patches)


def train(job: TrainingJob) -> None:
    """Write the sound vector's model file."""
    records = [(record.genre, analysis.patches) for record, analysis in analysed_records(job)]
    save_arrays(job.out / SOUND_WEIGHTS, fit(list(kit_patches(job)), records))
