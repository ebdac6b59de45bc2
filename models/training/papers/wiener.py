"""Learn the spectral templates of `wiener` and `enhanced-wiener`, for both window sizes."""

import numpy as np
from numpy.random import Generator

from ...core.arrays import Floats
from ...papers.gillet_richard.switched_stft import HOP, LONG, SHORT, SwitchedStft
from ...papers.gillet_richard.wiener import MODEL_FILE, pooled_power
from ...papers.nmf import factorize
from ...weights.archive import save_arrays
from ..job import TrainingJob
from .stem_pairs import stem_pairs

DRUM_TEMPLATES = 16
MUSIC_TEMPLATES = 128

_CLIPS = 160
_FRAMES_PER_CLIP = 64


def _typical_frames(samples: Floats, size: int, rng: Generator) -> Floats:
    """Some power spectra, each with a sum of 1. Louder frames are drawn more often."""
    slots = -(-len(samples) // HOP)
    whole = np.pad(samples.T, ((0, 0), (0, slots * HOP - len(samples))))
    long, short = SwitchedStft(np.full(slots, size == SHORT)).forward(whole)
    power = pooled_power(short if size == SHORT else long)
    totals = power.sum(axis=1, dtype=np.float64)
    if not totals.any():
        return power[:0]
    weights = np.sqrt(totals)
    drawn = rng.choice(len(power), _FRAMES_PER_CLIP, p=weights / weights.sum())
    return np.asarray(power[drawn] / totals[drawn, None], np.float32)


def clustered(frames: Floats, count: int, seed: int) -> Floats:
    """The means of groups of correlated spectra: k-means on spectra of unit length."""
    from sklearn.cluster import KMeans

    units = np.unique(frames / np.linalg.norm(frames, axis=1, keepdims=True), axis=0)
    means = KMeans(min(count, len(units)), n_init=1, max_iter=30, random_state=seed).fit(units)
    members = means.labels_ == np.unique(means.labels_)[:, None]
    templates: Floats = members.astype(np.float32) @ units
    templates /= templates.sum(axis=1, keepdims=True)
    return templates


def train(job: TrainingJob) -> None:
    """Write the templates."""
    rng = np.random.default_rng(job.seed)
    drums: dict[int, list[Floats]] = {LONG: [], SHORT: []}
    music: dict[int, list[Floats]] = {LONG: [], SHORT: []}
    for pair in stem_pairs(job, _CLIPS):
        for size in (LONG, SHORT):
            drums[size].append(_typical_frames(pair.drums, size, rng))
            if pair.rest is not None:
                music[size].append(_typical_frames(pair.rest, size, rng))
    arrays = {
        f"clustered_drums_{LONG}": clustered(np.vstack(drums[LONG]), DRUM_TEMPLATES, job.seed)
    }
    for size in (LONG, SHORT):
        _, spectra = factorize(np.vstack(drums[size]), DRUM_TEMPLATES, seed=job.seed)
        arrays[f"factorized_drums_{size}"] = spectra
        arrays[f"music_{size}"] = clustered(np.vstack(music[size]), MUSIC_TEMPLATES, job.seed)
    save_arrays(job.out / MODEL_FILE, arrays)
