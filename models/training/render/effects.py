"""Studio effects with random settings, on (samples,) or (samples, channels) at 44.1 kHz."""

from typing import Literal

import numpy as np
import scipy.fft
import scipy.signal
import soxr
from numpy.random import Generator

from ...audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ...core.arrays import Floats


def gain_of(level_db: float) -> np.float32:
    """A level as a factor of amplitude."""
    return np.float32(10 ** (level_db / 20))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A random value whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def seconds(length: int) -> Floats:
    """The times of `length` samples."""
    return np.arange(length, dtype=np.float32) / np.float32(RATE_HZ)


def unit_rms(sound: Floats) -> Floats:
    """The sound with a mean square of 1. Silence stays silent."""
    scaled: Floats = sound / np.float32(np.sqrt(np.mean(np.square(sound))) + 1e-9)
    return scaled


def add_at(track: Floats, sound: Floats, time_s: float) -> None:
    """Add a sound into a track, leaving out what falls before or after it."""
    start = round(time_s * RATE_HZ)
    inside = sound[max(-start, 0) : max(len(track) - start, 0)]
    track[max(start, 0) : max(start, 0) + len(inside)] += inside


def damped(sound: Floats, after_s: float, release_s: float = 0.02) -> Floats:
    """The sound, faded out from `after_s` on, as by a hand or a pedal."""
    start, fade = round(after_s * RATE_HZ), round(release_s * RATE_HZ)
    out = sound[: start + fade].copy()
    out[start:] *= np.linspace(1, 0, fade, dtype=np.float32)[: len(out[start:])]
    return out


def transposed(sound: Floats, semitones: float) -> Floats:
    """The sound played faster or slower, as on tape."""
    out: Floats = soxr.resample(sound, 2 ** (semitones / 12), 1, quality="QQ")
    return out


def filtered(sound: Floats, kind: Literal["low", "high"], hz: float, order: int = 2) -> Floats:
    """A Butterworth low-pass or high-pass."""
    return _through(scipy.signal.butter(order, hz, kind, fs=RATE_HZ, output="sos"), sound)


def _through(sections: Floats, sound: Floats) -> Floats:
    # A filter that rings out into exact silence reaches denormal numbers, which are very slow.
    out: Floats = scipy.signal.sosfilt(sections, sound + 1e-12, axis=0).astype(np.float32)
    return out


def random_equalizer(rng: Generator, spread_db: float, peaks: int = 3) -> Floats:
    """The second-order sections of a few wide peaks and dips."""
    angle = 2 * np.pi * np.exp(rng.uniform(np.log(50), np.log(13_000), peaks)) / RATE_HZ
    amplitude = 10 ** (rng.normal(0, spread_db, peaks) / 40)
    width, turn = np.sin(angle) / (2 * rng.uniform(0.4, 1.5, peaks)), -2 * np.cos(angle)
    above, below = width * amplitude, width / amplitude
    sections = np.stack([1 + above, turn, 1 - above, 1 + below, turn, 1 - below], axis=1)
    normalized: Floats = sections / sections[:, 3:4]
    return normalized


def equalized(sound: Floats, sections: Floats) -> Floats:
    """The sound through a `random_equalizer`."""
    return _through(sections, sound)


def saturated(sound: Floats, drive: float) -> Floats:
    """Soft clipping, with the peak driven to `drive` times the knee."""
    out: Floats = np.tanh(sound * np.float32(drive / (np.abs(sound).max() + 1e-9)))
    return out


def compressed(sound: Floats, rng: Generator) -> Floats:
    """A bus compressor with a random threshold, ratio, attack and release."""
    step = 64
    steps = len(sound) // step
    if steps < 2:
        return sound
    peaks = np.abs(sound[: steps * step]).reshape(steps, -1).max(axis=1)
    level_db = 20 * np.log10(peaks + 1e-9)
    over_db = np.maximum(level_db - level_db.max() + rng.uniform(8, 26), 0)
    # A release of so many dB a second is a running maximum on a slope.
    slope = np.arange(steps) * log_uniform(rng, 30, 300) * step / RATE_HZ
    held_db = np.maximum.accumulate(over_db + slope) - slope
    keep = np.exp(-step / (RATE_HZ * log_uniform(rng, 0.001, 0.02)))
    cut_db = scipy.signal.lfilter([1 - keep], [1, -keep], held_db) * rng.uniform(0.4, 0.85)
    gain = np.repeat(10 ** (-cut_db / 20), step).astype(np.float32)
    out: Floats = (sound.T * np.pad(gain, (0, len(sound) - len(gain)), mode="edge")).T
    return out


def reverberation(sound: Floats, rng: Generator, *, decay_s: float, channels: int) -> Floats:
    """A room's answer to a (samples,) sound, as (samples, channels) of about the same energy."""
    time_s = seconds(round(min(decay_s, 1.2) * RATE_HZ))[:, None]
    noise = rng.standard_normal((len(time_s), channels), np.float32)
    dark = filtered(noise, "low", log_uniform(rng, 1200, 6000), 1)
    response = dark * np.exp(-6.9 * time_s / decay_s)
    response += noise * rng.uniform(0, 0.5) * np.exp(-14 * time_s / decay_s)
    response[: round(rng.uniform(0.003, 0.022) * RATE_HZ)] = 0
    response = filtered(response, "high", log_uniform(rng, 50, 300), 1)
    response /= np.sqrt(np.square(response).sum(axis=0))
    size = scipy.fft.next_fast_len(len(sound) + len(response), real=True)
    product = scipy.fft.rfft(sound, size) * scipy.fft.rfft(response.T, size)
    wet: Floats = scipy.fft.irfft(product, size).T[: len(sound)]
    level: np.float32 = np.sqrt(np.square(sound).sum() / (np.square(wet[:, 0]).sum() + 1e-12))
    return wet * level


def panned(sound: Floats, pan: float, channels: int) -> Floats:
    """A (samples,) sound as (samples, channels). `pan` runs from -1 (left) to 1 (right)."""
    if channels == 1:
        return sound[:, None]
    angle = (np.clip(pan, -1, 1) + 1) * np.pi / 4
    gains = np.sqrt(2) * np.array([np.cos(angle), np.sin(angle)])
    out: Floats = sound[:, None] * gains.astype(np.float32)
    return out
