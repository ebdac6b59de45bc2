"""The band spectrogram that feeds the networks: hits, beats, drum mask and sound vector.

Frame `n` is centred on time `n / FRAME_RATE_HZ`. The bands are triangles that sum to 1 at
every bin, so band powers add up to the frame's mean square, and `mask @ band_weights().T`
spreads a value for each band over the bins.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.arrays import Floats, Rows, chunks, collect, padded
from .signal import ANALYSIS_RATE_HZ, Audio

WINDOW_SAMPLES = 2048
HOP_SAMPLES = 441
FRAME_RATE_HZ = ANALYSIS_RATE_HZ // HOP_SAMPLES
BANDS = 96

_LINEAR_BANDS = 20
_TOP_HZ = 16_500.0
# Small enough that a chunk's frames and spectra stay in the processor's cache.
_CHUNK_FRAMES = 128
_BANDS_PER_GROUP = 8


def band_centres_hz() -> Floats:
    """One band for each bin up to 430 Hz, then a band every 5%."""
    bin_hz = ANALYSIS_RATE_HZ / WINDOW_SAMPLES
    linear = bin_hz * np.arange(1, _LINEAR_BANDS)
    geometric = np.geomspace(bin_hz * _LINEAR_BANDS, _TOP_HZ, BANDS - len(linear))
    return np.concatenate([linear, geometric])


def band_weights(frequencies_hz: Floats | None = None) -> Floats:
    """The share of each frequency that falls in each band, as (frequencies, BANDS)."""
    if frequencies_hz is None:
        frequencies_hz = np.fft.rfftfreq(WINDOW_SAMPLES, 1 / ANALYSIS_RATE_HZ)
    position = np.interp(frequencies_hz, band_centres_hz(), np.arange(BANDS))
    triangles: Floats = np.maximum(1 - np.abs(position[:, None] - np.arange(BANDS)), 0)
    return triangles.astype(np.float32)


@cache
def _window() -> Floats:
    hann = np.hanning(WINDOW_SAMPLES + 1)[:-1]
    scaled: Floats = hann * np.sqrt(2 * WINDOW_SAMPLES / np.sum(hann**2))
    return scaled.astype(np.float32)


@cache
def _groups() -> list[tuple[slice, slice, Floats]]:
    """The non-zero blocks of the band weights, for interleaved real and imaginary parts."""
    weights = band_weights()
    weights[0] = 0  # An offset from zero is not sound.
    weights = np.repeat(weights, 2, axis=0)
    groups = []
    for start in range(0, BANDS, _BANDS_PER_GROUP):
        bands = slice(start, start + _BANDS_PER_GROUP)
        used = np.flatnonzero(weights[:, bands].any(axis=1))
        parts = slice(used[0], used[-1] + 1)
        groups.append((parts, bands, np.ascontiguousarray(weights[parts, bands])))
    return groups


def _band_power(samples: Floats) -> Floats:
    frames = sliding_window_view(samples, WINDOW_SAMPLES)[::HOP_SAMPLES]
    power = np.empty((len(frames), BANDS), np.float32)
    windowed = np.empty((_CHUNK_FRAMES, WINDOW_SAMPLES), np.float32)
    spectra: NDArray[Any] = np.empty((_CHUNK_FRAMES, WINDOW_SAMPLES // 2 + 1), np.complex64)
    for chunk in chunks(len(frames), _CHUNK_FRAMES):
        with np.errstate():
            np.setbufsize(WINDOW_SAMPLES)  # NumPy would copy the frames into a larger buffer.
            part = np.multiply(frames[chunk.read], _window(), out=windowed[chunk.keep])
        # With the default norm, NumPy would compute in double precision, at twice the cost.
        squares = np.fft.rfft(part, norm="forward", out=spectra[chunk.keep]).view(np.float32)
        np.square(squares, out=squares)
        for parts, bands, weights in _groups():
            np.matmul(squares[:, parts], weights, out=power[chunk.read, bands])
    return power


def band_spectrogram(audio: Audio) -> Rows:
    """The power of the mono sound in each band, as (frames, BANDS)."""
    samples = audio.mono().resampled().samples
    half = WINDOW_SAMPLES // 2
    spans = (
        padded(samples, chunk.start * HOP_SAMPLES - half, (chunk.stop - 1) * HOP_SAMPLES + half)
        for chunk in chunks(-(-len(samples) // HOP_SAMPLES), 16 * _CHUNK_FRAMES)
    )
    return collect((_band_power(span[:, 0]) for span in spans), BANDS)
