"""Share a drum stem out among kick, snare, hi-hat, toms and cymbals.

The stem's band magnitudes are factorized (NMF, with the Kullback-Leibler divergence) into an attack
and a ring for each drum. Their spectra start from the drum's usual range and adapt to the track.
Their gains start as decays from the drum's hits, and stay zero where it has not been struck. Each
drum then takes its share of the model's power in each band, so the parts add up to the stem.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..audio.signal import Audio
from ..audio.spectrogram import band_centres_hz
from ..audio.stft import Spectra
from ..core.arrays import Chunk, Floats, chunks, collect
from ..core.hits import DRUMS, Hits
from .band_masks import BandGrid
from .stems import ceiling_of, held_under

VERSION = 1

# Levels in dB at these frequencies, for each drum in the order of DRUMS.
_SHAPE_HZ = (30, 60, 120, 200, 400, 1000, 3000, 7000, 16000)
_SHAPES_DB = np.array(
    [
        (-6, 0, -5, -16, -24, -30, -33, -38, -50),
        (-42, -38, -22, -5, -10, -13, -12, -16, -28),
        (-55, -55, -50, -44, -35, -30, -23, -15, -20),
        (-28, -12, -2, -5, -14, -24, -28, -35, -50),
        (-55, -55, -50, -42, -28, -25, -18, -16, -25),
    ]
)
# The time constants of each drum's attack and ring.
_DECAYS_S = np.array([(0.02, 0.08), (0.02, 0.1), (0.02, 0.1), (0.025, 0.2), (0.05, 0.6)])
_RING_LEVEL = 0.2
# A frame has a hit from half a window before its centre.
_RISE_S = 0.012
_LEAD_S = 0.03
# Any drum may take a sound that no hit explains, by its spectrum alone.
_UNSTRUCK_LEVEL = 1e-3
_LEARNING_STEPS = 30
_FITTING_STEPS = 4
_POWER = 2.0
_LEARNING_SPANS = 48
_SPAN_FRAMES = 128
_TINY = np.float32(1e-20)


def _usual_spectra() -> Floats:
    """(2 * drums, bands): an attack and a ring for each drum."""
    positions, known = np.log(band_centres_hz()), np.log(_SHAPE_HZ)
    levels_db = np.array([np.interp(positions, known, shape) for shape in _SHAPES_DB])
    spectra: Floats = np.repeat(10 ** (levels_db / 20), 2, axis=0).astype(np.float32)
    return spectra


def _envelopes(hits: Hits, times_s: Floats) -> Floats:
    """(frames, 2 * drums): how loud each attack and ring should be, from the hits alone."""
    first, last = np.searchsorted(
        hits.times_s, [times_s[0] - 8 * _DECAYS_S.max(), times_s[-1] + _LEAD_S]
    )
    near = hits[slice(first, last)]
    since_s = (times_s[:, None] - near.times_s)[:, :, None]
    fall = np.maximum(since_s, 0) / _DECAYS_S[near.drums] + (np.minimum(since_s, 0) / _RISE_S) ** 2
    strokes = np.exp(-np.minimum(fall, 30)) * (near.velocities / 127)[:, None] * [1, _RING_LEVEL]
    envelopes = np.einsum("fhc,hd->fdc", strokes, np.eye(len(DRUMS))[near.drums])
    floored: Floats = envelopes.reshape(len(times_s), -1) + _UNSTRUCK_LEVEL
    return floored.astype(np.float32)


def _band_magnitudes(spectra: Spectra, grid: BandGrid) -> Floats:
    power = np.square(np.abs(spectra)).mean(axis=1)
    magnitudes: Floats = np.sqrt(power @ grid.weights)
    return magnitudes


def _fitted(gains: Floats, spectra: Floats, magnitudes: Floats) -> Floats:
    ratio = magnitudes / (gains @ spectra + _TINY)
    better: Floats = gains * (ratio @ spectra.T) / (spectra.sum(axis=1) + _TINY)
    return better


@dataclass(frozen=True, eq=False)
class KitModel:
    """The spectra of one track's drums, as (2 * drums, bands)."""

    spectra: Floats

    @classmethod
    def learn(cls, drums: Audio, hits: Hits) -> "KitModel":
        """Adapt to passages from all through a drum stem."""
        grid, spectra = BandGrid(drums.rate_hz), _usual_spectra()
        spans = list(chunks(grid.stft.frames(len(drums)), _SPAN_FRAMES))
        if not spans or not len(hits):
            return cls(spectra)
        spans = spans[:: -(-len(spans) // _LEARNING_SPANS)]
        stfts = (grid.stft.forward(drums.samples, span.start, span.stop) for span in spans)
        magnitudes = np.concatenate([_band_magnitudes(each, grid) for each in stfts])
        envelopes = np.concatenate([_envelopes(hits, grid.times_s(span)) for span in spans])
        usual, gains = spectra, envelopes
        magnitudes *= (gains @ spectra).sum() / (magnitudes.sum() + _TINY)
        for _ in range(_LEARNING_STEPS):
            gains = _fitted(envelopes, spectra, magnitudes)
            ratio = magnitudes / (gains @ spectra + _TINY)
            # A drum with few hits stays near its usual spectrum.
            spectra = (spectra * (gains.T @ ratio) + usual) / (gains.sum(axis=0)[:, None] + 1)
        return cls(spectra)

    def blocks(self, drums: Audio, hits: Hits) -> Iterator[Floats]:
        """Consecutive blocks of the parts, as (drums, samples, channels)."""
        grid, ceiling = BandGrid(drums.rate_hz), ceiling_of(drums)
        pieces = grid.stft.spectra(drums.samples, chunk_frames=grid.chunk_frames(drums.channels))
        shared = (self._shared(spectra, chunk, grid, hits) for chunk, spectra in pieces)
        for block in grid.stft.synthesize(shared, len(drums)):
            parts = block.reshape(len(block), len(DRUMS), drums.channels).swapaxes(0, 1)
            yield held_under(parts, ceiling)

    def _shared(self, spectra: Spectra, chunk: Chunk, grid: BandGrid, hits: Hits) -> Spectra:
        magnitudes = _band_magnitudes(spectra, grid)
        magnitudes /= magnitudes.sum(axis=1, keepdims=True) + _TINY
        gains = _envelopes(hits, grid.times_s(chunk))
        for _ in range(_FITTING_STEPS):
            gains = _fitted(gains, self.spectra, magnitudes)
        modelled = (gains[:, :, None] * self.spectra).reshape(len(gains), len(DRUMS), 2, -1)
        power = modelled.sum(axis=2) ** _POWER + _TINY
        masks = grid.spread(power / power.sum(axis=1, keepdims=True))
        parts: Spectra = spectra[:, None] * masks[:, :, None]
        return parts.reshape(len(parts), -1, grid.stft.bins)


def split_drums(drums: Audio, hits: Hits) -> dict[str, Audio]:
    """A stem for each of kick, snare, hihat, tom and cymbal. They add up to `drums`."""
    blocks = KitModel.learn(drums, hits).blocks(drums, hits)
    width = len(DRUMS) * drums.channels
    joined = Audio(collect((np.hstack(list(block)) for block in blocks), width), drums.rate_hz)
    parts = {}
    for index, name in enumerate(DRUMS):
        columns = slice(index * drums.channels, (index + 1) * drums.channels)
        samples = collect((block[:, columns] for block in joined.blocks()), drums.channels)
        parts[name] = Audio(samples, drums.rate_hz)
    return parts
