"""What a desk, a limiter, an old medium and a lossy codec do to band powers."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from ...audio.spectrogram import BANDS, band_centres_hz, band_weights
from ...core.arrays import Floats
from ..render.effects import log_uniform

HZ = band_centres_hz().astype(np.float32)
BINS = band_weights().sum(axis=0)

_GRAIN = np.random.default_rng(0).standard_normal(2**20, np.float32)
_OCTAVES = np.log2(HZ / 1000)
_CURVES = np.cos(np.pi * np.arange(1, 7)[:, None] * (_OCTAVES - _OCTAVES[0]) / np.ptp(_OCTAVES))
_CURVES = (_CURVES / np.arange(1, 7)[:, None] ** 0.6).astype(np.float32)


def ratio_of(level_db: Floats | float) -> Floats:
    """A level as a factor of power."""
    return np.exp(np.asarray(level_db * np.log(10) / 10, np.float32))


def equalizer(rng: Generator, spread_db: float) -> Floats:
    """A smooth random gain of power for each band."""
    return ratio_of(rng.normal(0, spread_db, len(_CURVES)) @ _CURVES)


def transposed_bands(ratio: float) -> Floats:
    """The fractional band that each band's power comes from, at `ratio` times the pitch."""
    places: Floats = np.interp(HZ / ratio, HZ, np.arange(BANDS))
    return places


def grain(rng: Generator, frames: int) -> Floats:
    """Normal random values as (frames, bands). Taking them from a store is much quicker."""
    start = rng.integers(len(_GRAIN) - frames * BANDS)
    return _GRAIN[start : start + frames * BANDS].reshape(frames, BANDS)


def _low_pass(hz: float, order: float) -> Floats:
    gains: Floats = 1 / (1 + (HZ.astype(np.float64) / hz) ** (2 * order))
    return gains.clip(1e-12).astype(np.float32)


def bandwidth(power: Floats) -> Floats:
    """A low-pass filter's gains, at the frequency where a recording's (frames, bands) end."""
    density = power.mean(axis=0) / BINS
    filled = density >= 1e-4 * np.median(density[(HZ > 2000) & (HZ < 6000)])
    return _low_pass(max(HZ[filled][-1], 7000), 40)


def _high_pass(hz: float) -> Floats:
    gains: Floats = 1 / (1 + (np.float32(hz) / HZ) ** 4)
    return gains


def _noise(rng: Generator, frames: int, slope_db: float) -> Floats:
    """The band powers of a noise with a mean square near 1, and so many dB an octave."""
    shape = BINS * ratio_of(slope_db * _OCTAVES.clip(-1))
    values = grain(rng, frames + 1)
    noise: Floats = np.exp((values[1:] + values[:-1]) / np.sqrt(2 + BINS)) * (shape / shape.sum())
    return noise


def limiter(power: Floats, rng: Generator) -> Floats:
    """A gain of power for each frame, which leaves a mean square of 1."""
    loudness = power.sum(axis=1)
    gain = np.ones_like(loudness)
    if rng.random() < 0.4:
        smooth = uniform_filter1d(loudness, int(rng.integers(2, 12))) / (loudness.mean() + 1e-9)
        gain = np.maximum(smooth / log_uniform(rng, 0.3, 1.5), 1) ** -rng.uniform(0.4, 0.9)
    levelled: Floats = gain / np.float32((gain * loudness).mean() + 1e-9)
    return levelled


@dataclass(frozen=True, eq=False)
class Medium:
    """The tone and the faults of one master on one carrier."""

    gains: Floats
    """Of power, for each band. `worn` expects a mix that has been through them."""
    top: Floats
    """The part of `gains` that cuts noise and distortion too."""
    hiss_db: float | None
    distorted: bool
    coded: bool

    @classmethod
    def draw(cls, rng: Generator) -> "Medium":
        gains, top = equalizer(rng, 2.2), np.ones(BANDS, np.float32)
        hiss_db = rng.uniform(-60, -30) if rng.random() < 0.25 else None
        case = rng.random()
        old, coded = case < 0.12, case > 0.7
        if old or rng.random() < 0.1:
            gains = gains * _high_pass(log_uniform(rng, 40, 200))
        if old:
            top = _low_pass(log_uniform(rng, 3500, 10_000), rng.uniform(1.5, 4))
            hiss_db = rng.uniform(-48, -24)
        elif case > 0.88:
            top = _low_pass(log_uniform(rng, 3700, 11_000), 40)
        elif case > 0.62:
            top = _low_pass(rng.uniform(11_000, 16_500), 40)
        return cls(gains * top, top, hiss_db, rng.random() < (0.6 if old else 0.2), coded)

    def worn(self, power: Floats, wave: Floats, rng: Generator) -> Floats:
        """A mix with a mean square of 1 on this medium. `wave` is its low part."""
        frames = len(power)
        if self.distorted:
            # What is clipped off the peaks comes back as a crackle, which is no hi-hat.
            over = np.maximum(np.abs(wave) - rng.uniform(1.2, 3), 0).reshape(frames, -1)
            crackle = uniform_filter1d(np.square(over).mean(axis=1), 3).clip(0)[:, None]
            noise = _noise(rng, frames, rng.uniform(-13, -6))
            power = power + noise * crackle * (self.top * ratio_of(rng.uniform(-14, -2)))
        if self.hiss_db is not None:
            top = self.top if rng.random() < 0.6 else 1
            power = power + _noise(rng, frames, rng.uniform(-6, 0)) * (top * ratio_of(self.hiss_db))
        return _coded(power, rng) if self.coded else power


def _coded(power: Floats, rng: Generator) -> Floats:
    """Smeared attacks, uneven bands, and holes where the encoder had no bits left."""
    frames = len(power)
    smear = np.float32(rng.uniform(0, 0.6))
    power = uniform_filter1d(power, 3, axis=0).clip(0) * smear + power * (1 - smear)
    blocks = rng.standard_normal((frames // 2, BANDS // 2), np.float32).repeat(2, 0).repeat(2, 1)
    power *= np.exp(blocks * (np.clip(_OCTAVES + 1, 0.5, 5) * np.float32(rng.uniform(0.02, 0.1))))
    if rng.random() < 0.5:
        floor = power.sum(axis=1, keepdims=True) * (BINS * ratio_of(rng.uniform(-68, -48)))
        kept = power / (power + floor * np.exp(blocks) * (_OCTAVES > 1) + np.float32(1e-20))
        power *= np.square(np.square(kept))
    return power
