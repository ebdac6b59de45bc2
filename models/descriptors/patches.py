"""How each drum sounds: the spectrum around its clearest hits, over a quarter of a second.

The accompaniment and the other drums differ from hit to hit and can only add power, so a low
quantile across the hits is close to the drum alone.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np

from ..audio.spectrogram import BANDS, FRAME_RATE_HZ, band_centres_hz
from ..core.arrays import Floats, Ints, Rows, padded
from ..core.hits import DRUMS, THREE_DRUMS, Hits
from .features import articulation_shares

_MOST_HITS = 24
# In frames from the hit. An onset is smeared two frames back; the first span lies before that.
_SPANS = [(-5, -2), (-1, 1), (1, 3), (3, 5), (5, 9), (9, 14), (14, 22)]
_FIRST, _STOP = _SPANS[0][0], _SPANS[-1][1]
_RISES = 3
_BAND_EDGES = np.array([*range(8), *range(8, 20, 2), *range(20, BANDS - 3, 3)])
_HOME_HZ = [(30, 200), (150, 6000), (3000, 15000), (60, 800), (2000, 15000)]
# How much a hit of the drum in each column spoils a patch of the drum in each row.
_SPOILS = np.array(
    [
        [0.5, 1.0, 0.2, 1.0, 0.4],
        [0.7, 0.5, 0.2, 1.0, 0.5],
        [0.4, 1.0, 0.2, 0.5, 0.7],
        [1.0, 1.0, 0.2, 0.5, 0.4],
        [0.3, 1.0, 0.5, 0.5, 0.2],
    ]
)
_FLOOR = 3e-6

ROWS = 2 * len(_SPANS) + _RISES
"""A patch has the mix's spans, the drums' spans and their rises, each in pooled bands."""
POOLED_BANDS = 33
"""Those under 7 kHz. Above, sample rates and lossy codecs differ more than drums do."""
FEATURES = ROWS * POOLED_BANDS + 1
FEWEST_HITS = 1.5
"""A patch of fewer, or of a few doubtful ones, is mostly of something else."""


def _pooling(spans: list[tuple[int, int]], start: int, stop: int) -> Floats:
    index = np.arange(start, stop)
    return np.array([(index >= a) & (index < b) for a, b in spans], np.float32)


_OVER_TIME = _pooling(_SPANS, _FIRST, _STOP)
_OVER_TIME /= _OVER_TIME.sum(axis=1, keepdims=True)
_OVER_BANDS = _pooling(list(itertools.pairwise(_BAND_EDGES)), 0, BANDS).T
_CENTRES_HZ = band_centres_hz() @ _OVER_BANDS / _OVER_BANDS.sum(axis=0)
_HOME = np.array([(low <= _CENTRES_HZ) & (high > _CENTRES_HZ) for low, high in _HOME_HZ])


@dataclass(frozen=True, eq=False)
class Patches:
    """The sound of each drum. A drum with no hit has zeros."""

    features: Floats
    """(drums, FEATURES): log powers against the drum's own attack, and its level in the kit."""
    counts: Floats
    """(drums,): how many hits the part has of each, weighted by their confidence."""
    articulations: Floats = field(default_factory=lambda: articulation_shares(None))
    """The part's `articulation_shares`."""

    @classmethod
    def silent(cls) -> "Patches":
        return cls(np.zeros((len(DRUMS), FEATURES)), np.zeros(len(DRUMS)))

    @property
    def timbre(self) -> Floats:
        """Kick, snare and hi-hat in coarse bands, then the articulations; NaN if not played."""
        count = len(THREE_DRUMS)
        rows = self.features[:count, :-1].reshape(count, ROWS, -1)[..., :POOLED_BANDS]
        coarse = rows.reshape(count, -1, 3).mean(axis=2)
        coarse[self.counts[:count] < FEWEST_HITS] = np.nan
        return np.concatenate([coarse.ravel(), self.articulations], dtype=np.float32)


def patches_of(hits: Hits, spectrogram: Rows, mask: Rows, bands: int = POOLED_BANDS) -> Patches:
    """Describe each drum in the lowest pooled `bands`, from band powers and the drums' share."""
    features = np.zeros((len(DRUMS), ROWS * bands + 1), np.float32)
    counts = np.bincount(hits.drums, hits.confidences, len(DRUMS)).astype(np.float32)
    played = np.flatnonzero(counts)
    clearness = _clearness(hits)
    for drum in played.tolist():
        frames = _clearest_frames(hits, clearness, drum)
        power, share = (
            np.stack([padded(rows, frame + _FIRST, frame + _STOP) for frame in frames.tolist()])
            for rows in (spectrogram, mask)
        )
        features[drum] = _summary(power, share, _HOME[drum, :bands])
    if len(played):
        features[played, -1] -= features[played, -1].max()
    return Patches(features, counts, articulation_shares(hits.articulation_names))


def _clearness(hits: Hits) -> Floats:
    """Higher for a hit that is sure, loud and alone."""
    loudness = hits.velocities / 127
    own = np.eye(len(DRUMS))[hits.drums] * loudness[:, None]
    sums = np.cumsum(np.insert(own, 0, 0, axis=0), axis=0)
    start, stop = np.searchsorted(hits.times_s, hits.times_s + np.array([[-0.07], [0.1]]))
    spoiled = np.einsum("hd,hd->h", sums[stop] - sums[start] - own, _SPOILS[hits.drums])
    clearness: Floats = hits.confidences * loudness / (1 + spoiled)
    return clearness


def _clearest_frames(hits: Hits, clearness: Floats, drum: int) -> Ints:
    """Frames of the clearer half of a drum's hits, spread over the whole track."""
    own = np.flatnonzero(hits.drums == drum)
    kept = max((len(own) + 1) // 2, min(len(own), 4))
    clearer = np.sort(own[np.argsort(-clearness[own], kind="stable")[:kept]])
    spread = clearer[np.linspace(0, kept - 1, min(kept, _MOST_HITS)).astype(np.int64)]
    frames: Ints = np.rint(hits.times_s[spread] * FRAME_RATE_HZ).astype(np.int64)
    return frames


def _summary(power: Floats, share: Floats, home: Floats) -> Floats:
    mixed, drums = _OVER_TIME @ np.stack([power, power * share]) @ _OVER_BANDS[:, : len(home)]
    attack = (drums[:, 1:3].sum(axis=1) @ home)[:, None, None] + np.float32(1e-20)
    rises = np.maximum(drums[:, 1 : 1 + _RISES] - drums[:, :1], 0)
    ranked = np.sort(np.concatenate([mixed, drums, rises], axis=1) / attack, axis=0)
    count, spans = len(power), len(_SPANS)
    # The lower third of the mix; the middle half of what the mask has already cleaned.
    low = ranked[: count // 3 + 1, :spans]
    middle = ranked[count // 4 : count - count // 4, spans:]
    logs = [np.log(np.minimum(part, 1e3) + _FLOOR).mean(axis=0).ravel() for part in (low, middle)]
    return np.concatenate([*logs, [np.log(attack).mean()]])
