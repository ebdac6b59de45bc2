"""Onsets from the spectral energy flux (Gillet and Richard 2008, III-B, after Alonso et al.)."""

import numpy as np
from scipy.ndimage import median_filter

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.stft import Stft
from ...core.arrays import Floats, chunks
from ..level import local_rms
from ..picking import local_maxima

ALPHA = 1.6

_STFT = Stft(1024, 256)
_FRAME_RATE_HZ = ANALYSIS_RATE_HZ / _STFT.hop
_BINS = slice(1, round(16_000 / ANALYSIS_RATE_HZ * _STFT.size))
_SMOOTHING_FRAMES = 6
# The central difference of order 4, which is exact for polynomials of that degree.
_DIFFERENTIATOR = np.array([1, -8, 0, 8, -1], np.float32) / 12
_MEDIAN_FRAMES = 51
_LEAST_FLUX = 0.005
_GAP_FRAMES = 6
_CHUNK_FRAMES = 256


def detect_onsets(*sounds: Audio, alpha: float = ALPHA) -> Floats:
    """The times, in seconds, at which the summed flux exceeds `alpha` times its moving median.

    The sounds are versions of one recording, and the first sets the level for all.
    """
    versions = [sound.mono().resampled() for sound in sounds]
    times_s = np.arange(_STFT.frames(len(versions[0]))) / _FRAME_RATE_HZ
    if not len(times_s):
        return times_s
    levels = local_rms(versions[0], times_s).astype(np.float32)
    flux = np.mean([energy_flux(version, levels) for version in versions], axis=0)
    peaks = local_maxima(flux, _GAP_FRAMES)
    threshold = alpha * median_filter(flux, _MEDIAN_FRAMES)[peaks] + _LEAST_FLUX
    onsets_s: Floats = times_s[peaks[flux[peaks] > threshold]]
    return onsets_s[onsets_s < versions[0].duration_s]


def energy_flux(sound: Audio, levels: Floats) -> Floats:
    """The detection function of a mono sound at 44.1 kHz, given each frame's RMS of 0 dB."""
    half_hann = np.cos(np.pi / 2 * np.arange(_SMOOTHING_FRAMES) / _SMOOTHING_FRAMES) ** 2
    half_hann = (half_hann / half_hann.sum()).astype(np.float32)
    # With equal weights, the few bins of a kick would count for nothing.
    weights = np.arange(_STFT.bins, dtype=np.float32)[_BINS] ** -0.5
    weights /= weights.sum()
    reach = len(_DIFFERENTIATOR) // 2
    flux = np.empty(len(levels), np.float32)
    for chunk in chunks(len(levels), _CHUNK_FRAMES):
        first = chunk.start - reach - _SMOOTHING_FRAMES + 1
        magnitude = np.abs(_STFT.forward(sound.samples, first, chunk.stop + reach)[:, 0, _BINS])
        envelope = _filtered(magnitude, half_hann[::-1])
        frames = np.arange(chunk.start - reach, chunk.stop + reach)
        envelope /= levels.take(frames, mode="clip")[:, None]
        rise = _filtered(np.log1p(envelope), _DIFFERENTIATOR)
        flux[chunk.read] = np.maximum(rise, 0) @ weights
    return flux


def _filtered(frames: Floats, taps: Floats) -> Floats:
    """Correlate along the first axis, wherever the taps fit whole."""
    windows = np.lib.stride_tricks.sliding_window_view(frames, len(taps), axis=0)
    filtered: Floats = taps @ windows.swapaxes(1, 2)
    return filtered
