"""Learn each drum's envelopes in the harmonic and stochastic part of each band (IV-A-1).

Solo hits give the envelopes' shapes. The paper leaves open how an amplitude becomes a gain, so
their heights are fitted to mixes.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ
from ...core.arrays import Floats
from ...core.hits import DRUMS
from ...evaluation.dataset import labelled_songs
from ...papers.gillet_richard.filter_bank import (
    BANDS,
    DECIMATIONS,
    ENVELOPE_RATE_HZ,
    envelope,
    split,
)
from ...papers.gillet_richard.subspace import MARGIN, harmonic_bands
from ...papers.gillet_richard.tfs import LEAD_S, MODEL_FILE, convolved_hits
from ...weights.archive import save_arrays
from ..job import TrainingJob
from ..render.drummer import PlayedKit
from .stem_pairs import stem_pairs

_KITS = 32
_CLIPS = 24
_PASSES = 2
_HEIGHTS = np.append(0, 2 ** np.arange(-4, 4.1, 0.5)).astype(np.float32)
_STROKES = {
    "kick": ("kick",),
    "snare": ("snare",),
    "hihat": ("hihat-closed", "hihat-closed", "hihat-open"),
    "tom": ("tom",),
    "cymbal": ("ride", "crash"),
}
_HIT_SAMPLES = 2 * MARGIN
_DECAYS_S = np.geomspace(0.005, 2, 80)
# A hit in a song is solo if no other comes this close before and after it.
_CLEAR_S = 0.2
_HITS_PER_SONG = 4


def _solo_hits(job: TrainingJob) -> Iterator[tuple[int, Floats]]:
    """Drums and their sounds, each of which ends where it is no longer alone."""
    for number in range(job.scaled(_KITS)):
        kit = PlayedKit(job.material, job.seed + number)
        for drum, names in _STROKES.items():
            stroke = kit.stroke(names[number % len(names)])[:_HIT_SAMPLES]
            yield DRUMS.index(drum), np.pad(stroke, (0, _HIT_SAMPLES - len(stroke)))
    for song in (song for folder in job.songs for song in labelled_songs(folder)):
        if song.hits is None:
            continue
        samples = song.drums.mono().resampled().samples
        times_s = song.hits.times_s
        gaps_s = np.diff(times_s, prepend=-np.inf, append=song.drums.duration_s)
        solo = (np.minimum(gaps_s[:-1], gaps_s[1:]) > _CLEAR_S) & (times_s >= 0)
        for index in range(len(DRUMS)):
            own = np.flatnonzero(solo & (song.hits.drums == index))
            for hit in itertools.islice(own, _HITS_PER_SONG):
                start, length = (
                    round(s * ANALYSIS_RATE_HZ) for s in (times_s[hit], gaps_s[hit + 1])
                )
                yield index, samples[start : start + min(length, _HIT_SAMPLES)][:, 0]


def fitted_envelopes(hit: Floats) -> Floats:
    """The decaying exponentials nearest a hit's amplitudes, as (2, bands, frames)."""
    bands = split(np.pad(hit, (MARGIN, MARGIN + _HIT_SAMPLES - len(hit)))[None] / np.abs(hit).max())
    parts = [
        envelope(np.vstack([harmonic, bands[k] - harmonic]), k, smoothing_s=0.01)
        for k, harmonic in enumerate(harmonic_bands(bands))
    ]
    start, known = MARGIN // DECIMATIONS[0], len(hit) // DECIMATIONS[0]
    amplitudes = np.stack(parts, axis=1)[..., start : start + known]
    times_s = np.arange(_HIT_SAMPLES // DECIMATIONS[0]) / ENVELOPE_RATE_HZ
    curves = np.exp(-times_s / _DECAYS_S[:, None])
    curves /= np.linalg.norm(curves[:, :known], axis=1, keepdims=True)
    heights = amplitudes @ curves[:, :known].T
    fitted: Floats = heights.max(axis=-1, keepdims=True) * curves[heights.argmax(axis=-1)]
    return fitted


def mean_envelopes(job: TrainingJob) -> Floats:
    """Each drum's envelopes, (drums, 2, bands, frames), each of which starts at 1 or is 0."""
    by_drum: list[list[Floats]] = [[] for _ in DRUMS]
    for drum, hit in _solo_hits(job):
        if hit.any():
            by_drum[drum].append(fitted_envelopes(hit))
    means = np.stack([np.mean(envelopes, axis=0) for envelopes in by_drum])
    return np.asarray(means / np.maximum(means[..., :1], 1e-12), np.float32)


def _frame_products(drums: Floats, rest: Floats) -> Floats:
    """For each band and frame, the products hh, hr, hd, rr, rd of harmonic, noise and drums."""
    margins = (0, 0), (MARGIN, MARGIN + -len(drums) % MARGIN)
    stems = np.pad(np.stack([drums + rest, drums]).mean(axis=2), margins)
    bands = split(stems / np.abs(stems).max())
    products = []
    for k, harmonic in enumerate(harmonic_bands([band[:1] for band in bands])):
        parts = np.vstack([harmonic, bands[k][:1] - harmonic, bands[k][1:]])
        pairs = parts[[0, 0, 0, 1, 1]] * parts[[0, 1, 2, 1, 2]]
        products.append(pairs.reshape(5, bands[0].shape[1], -1).sum(axis=2))
    start = MARGIN // DECIMATIONS[0]
    return np.stack(products)[..., start : start + len(drums) // DECIMATIONS[0]]


def _band_heights(curves: Floats, products: Floats) -> Floats:
    """The (drums, 2) factors of (drums, 2, frames) gain curves that give the least error."""
    hh, hr, hd, rr, rd = products
    heights = np.full(curves.shape[:2], 0.25, np.float32)
    for _, part, drum in itertools.product(range(_PASSES), range(2), range(len(DRUMS))):
        heights[drum, part] = 0
        gains = np.minimum((heights[..., None] * curves).max(axis=0), 1)
        tried = np.clip(_HEIGHTS[:, None] * curves[drum, part], gains[part], 1)
        energy, target = ((hh, hd), (rr, rd))[part]
        errors = tried**2 @ energy - 2 * tried @ (target - gains[1 - part] * hr)
        heights[drum, part] = _HEIGHTS[errors.argmin()]
    return heights


def fitted_heights(job: TrainingJob, envelopes: Floats) -> Floats:
    """The (drums, 2, bands) heights that make envelopes the best gains for the training mixes."""
    curves, products = [], []
    for pair in stem_pairs(job, _CLIPS):
        if pair.rest is not None and pair.hits is not None:
            products.append(_frame_products(pair.drums, pair.rest))
            curves.append(convolved_hits(pair.hits, envelopes, 0, products[-1].shape[-1], LEAD_S))
    return np.stack(
        [
            _band_heights(
                np.concatenate([curve[:, :, k] for curve in curves], axis=-1),
                np.concatenate([product[k] for product in products], axis=-1),
            )
            for k in range(BANDS)
        ],
        axis=-1,
    )


def train(job: TrainingJob) -> None:
    """Write the envelopes."""
    envelopes = mean_envelopes(job)
    envelopes *= fitted_heights(job, envelopes)[..., None]
    save_arrays(job.out / MODEL_FILE, {"envelopes": envelopes})
