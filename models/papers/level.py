"""The level of a sound around each moment, and the velocity that a hit's amplitude stands for."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ..audio.signal import Audio
from ..core.arrays import Floats, Ints

SILENCE_RMS = 1e-5

_STEP_SAMPLES = 2**13
_RADIUS_S = 8.0
_QUIETEST_SHARE = 0.01
_EXCERPT_S = 15.0
# Of the loudest drum's level: kick, snare and hi-hat.
_LEAST_SHARES = np.array([0.1, 0.1, 0.03], np.float32)
_ACCENT_PERCENTILE = 90
_ACCENT_VELOCITY = 110


def local_rms(audio: Audio, times_s: Floats) -> Floats:
    """The RMS of the 16 s around each time, and no less than a tenth of its highest value.

    The floor keeps the hiss between two songs from being scaled up to the level of the songs.
    """
    if not len(audio):
        return np.full(len(times_s), SILENCE_RMS)
    energy = np.concatenate(
        [
            np.add.reduceat(np.square(block).mean(axis=1), np.arange(0, len(block), _STEP_SAMPLES))
            for block in audio.blocks(32 * _STEP_SAMPLES)
        ],
        dtype=np.float64,
    )
    step_s = _STEP_SAMPLES / audio.rate_hz
    size = 2 * round(_RADIUS_S / step_s) + 1
    power = uniform_filter1d(energy, size, mode="reflect") / min(_STEP_SAMPLES, len(audio))
    power = np.maximum(power, max(_QUIETEST_SHARE * power.max(), SILENCE_RMS**2))
    rms: Floats = np.sqrt(np.interp(times_s / step_s - 0.5, np.arange(len(power)), power))
    return rms


def full_scales(envelopes: Floats, rate_hz: float, *, silence: float) -> Floats:
    """What to divide (frames, drums) envelopes by: each one's maximum in the 15 s around.

    Alone, that would raise the leakage into an unplayed drum, and the noise of a pause, to full
    scale. So it has floors: a share of the loudest drum here, and of the loudest anywhere.
    """
    own: Floats = maximum_filter1d(envelopes, round(_EXCERPT_S * rate_hz), axis=0)
    loudest = np.maximum(own.max(axis=1, keepdims=True), max(0.1 * own.max(initial=0), silence))
    np.maximum(own, loudest * _LEAST_SHARES[: own.shape[1]], out=own)
    return own


def velocities(amplitudes: Floats, drums: Ints) -> Floats:
    """MIDI velocities, whose square goes with the amplitude. Each drum's accents get 110."""
    result = np.empty(len(drums))
    for drum in np.unique(drums):
        own = np.maximum(amplitudes[drums == drum], 1e-12)
        accent = np.percentile(own, _ACCENT_PERCENTILE)
        result[drums == drum] = _ACCENT_VELOCITY * np.sqrt(own / accent)
    return result
