"""Improve a masked drum stem under 700 Hz with the low network, for any number of channels.

The network takes one channel. In each bin it gets the combination of the channels that leaves
the drums as they are and has the least of the rest: a minimum-variance beamformer. What the
masked stem has from the drums' direction is then moved toward the network's answer, as the hits'
repeats correct it.
"""

import numpy as np

from ..audio.signal import Audio
from ..audio.stft import Spectra
from ..core.arrays import Chunk, Floats, Rows, chunks, collect
from ..transcription.neural import pick_hits
from ..transcription.recording import Recording
from .band_masks import BandGrid, sharpened
from .low_network import LOW_RATE_HZ, low_drums
from .low_repeats import with_repeats

_CROSSOVER_HZ = (560, 700)
_DIFFUSE_SHARE = 0.03
_SMOOTHING_BINS = 2
# The mask and the network err differently, so a blend beats either on validation mixes.
_NETWORK_SHARE = 0.85
_CHUNK_FRAMES = 2048
_TINY = np.float32(1e-20)


def low_share(frequencies_hz: Floats) -> Floats:
    """How much of each frequency of the stem comes from the low network."""
    return np.interp(frequencies_hz, _CROSSOVER_HZ, (1, 0)).astype(np.float32)


def _smoothed(covariances: Floats) -> Floats:
    """Covariances with a trace of 1, which change gradually from bin to bin."""
    shapes = covariances / (np.trace(covariances, axis1=1, axis2=2)[:, None, None] + _TINY)
    bins = np.arange(len(shapes))
    kernel = np.exp(-0.5 * np.square((bins[:, None] - bins) / _SMOOTHING_BINS))
    return np.tensordot(kernel / kernel.sum(axis=1, keepdims=True), shapes, 1)


def _beam(mix: Audio, masked: Audio, *, spatial: bool) -> tuple[Floats, Floats]:
    """The drums' direction, and weights that have a gain of 1 for it. Both are (channels, bins)."""
    stft = BandGrid(LOW_RATE_HZ).stft
    drums, rest = np.zeros((2, stft.bins, mix.channels, mix.channels))
    for chunk, whole in stft.spectra(mix.samples, chunk_frames=_CHUNK_FRAMES):
        part = stft.forward(masked.samples, chunk.start, chunk.stop)
        for total, spectra in ((drums, part), (rest, whole - part)):
            by_bin = spectra.transpose(2, 1, 0).astype(np.complex128, order="C")
            total += (by_bin @ by_bin.conj().mT).real
    overall = np.linalg.eigh(drums.sum(axis=0))[1][:, -1]
    directions = np.linalg.eigh(_smoothed(drums))[1][..., -1] * np.sqrt(mix.channels)
    directions[directions @ overall < 0] *= -1
    rest = spatial * _smoothed(rest) + _DIFFUSE_SHARE * np.eye(mix.channels)
    weights = np.linalg.solve(rest, directions[..., None])[..., 0]
    weights /= (weights * directions).sum(axis=1, keepdims=True)
    return directions.T.astype(np.float32), weights.T.astype(np.float32)


def low_band(
    mix: Audio, masked: Audio, recording: Recording, *, contrast: float, spatial: bool
) -> Audio:
    """The `low_share` of the drums, from the mix and the masked stem. All are at the low rate."""
    stft = BandGrid(LOW_RATE_HZ).stft
    directions, weights = _beam(mix, masked, spatial=spatial)
    share = low_share(stft.frequencies_hz(LOW_RATE_HZ))

    def beamed(audio: Audio) -> Rows:
        pieces = stft.spectra(audio.samples, chunk_frames=_CHUNK_FRAMES)
        combined = ((spectra * weights).sum(axis=1, keepdims=True) for _, spectra in pieces)
        return collect(stft.synthesize(combined, len(audio)), 1)

    wave, by_mask = beamed(mix), beamed(masked)
    by_network = low_drums(wave, recording.spectrogram)
    blend = (
        by_mask[chunk.read] + _NETWORK_SHARE * (by_network[chunk.read] - by_mask[chunk.read])
        for chunk in chunks(len(wave), 60 * LOW_RATE_HZ)
    )
    hits = pick_hits(recording.activations())
    waves = wave, by_mask, with_repeats(wave, collect(blend, 1), hits)

    def corrected(spectra: Spectra, chunk: Chunk) -> Spectra:
        whole, by_mask, drums = (stft.forward(rows, chunk.start, chunk.stop) for rows in waves)
        if contrast != 1:
            gain = np.abs(drums) / (np.abs(drums) + np.abs(whole - drums) + _TINY)
            drums += (sharpened(gain, contrast) - gain) * whole
        return (spectra + directions * (drums - by_mask)) * share

    return stft.filter(masked, corrected, chunk_frames=_CHUNK_FRAMES)
