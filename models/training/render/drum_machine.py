"""Synthesized strokes with random settings: the endless kits of electronic music."""

import numpy as np
from numpy.random import Generator

from ...audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ...core.arrays import Floats
from .effects import damped, filtered, log_uniform, saturated, seconds, unit_rms

_DECAYS_S = {
    "kick": (0.03, 0.22),
    "tom": (0.07, 0.25),
    "snare": (0.03, 0.11),
    "snare-brush": (0.04, 0.1),
    "sidestick": (0.006, 0.02),
    "clap": (0.025, 0.09),
    "hihat-closed": (0.008, 0.04),
    "hihat-pedal": (0.012, 0.03),
    "hihat-open": (0.07, 0.25),
    "crash": (0.35, 0.8),
    "ride": (0.3, 0.7),
    "percussion": (0.015, 0.08),
}


def _membrane(time_s: Floats, rng: Generator, hz: float, sweep: float) -> Floats:
    frequency = hz * (1 + sweep * np.exp(-time_s / log_uniform(rng, 0.006, 0.04)))
    tone: Floats = np.sin(2 * np.pi * np.cumsum(frequency) / RATE_HZ)
    return tone


def synthesized(articulation: str, rng: Generator) -> Floats:
    """One stroke as (samples,), with a mean square of 1 over its first 60 ms."""
    decay_s = log_uniform(rng, *_DECAYS_S[articulation])
    length_s = min(max(6 * decay_s, 0.1), 2.0)
    time_s = seconds(round(length_s * RATE_HZ))
    noise = rng.standard_normal(len(time_s), np.float32)
    envelope = np.exp(-time_s / decay_s)
    if articulation in ("kick", "tom"):
        hz, sweep = ((42, 66), (1, 5)) if articulation == "kick" else ((95, 190), (0.2, 0.8))
        sound = _membrane(time_s, rng, rng.uniform(*hz), rng.uniform(*sweep)) * envelope
        sound += noise * np.exp(-time_s / 0.004) * log_uniform(rng, 0.01, 0.4)
        sound = saturated(sound, log_uniform(rng, 0.5, 4))
    elif articulation in ("snare", "snare-brush", "clap", "sidestick"):
        wires = filtered(noise, "high", log_uniform(rng, 500, 1800))
        sound = unit_rms(filtered(wires, "low", log_uniform(rng, 2500, 13_000))) * envelope
        if articulation == "clap":
            sound *= np.where(time_s < 0.024, np.exp(-(time_s % 0.008) / 0.003), 0.7)
        else:
            hz_low = 420 if articulation == "sidestick" else 160
            shell = _membrane(time_s, rng, hz_low * rng.uniform(1, 1.6), 0.4) * envelope**1.5
            sound += shell * (0.4 if articulation == "snare-brush" else log_uniform(rng, 0.7, 4))
    elif articulation == "percussion":
        # A shaker swells, where a hi-hat strikes.
        swell = np.minimum(time_s / rng.uniform(0.02, 0.05), 1) ** 2
        grains = filtered(noise * np.abs(noise), "high", log_uniform(rng, 2500, 6000))
        sound = filtered(grains, "low", log_uniform(rng, 7000, 14_000)) * envelope * swell
    else:
        squares = np.sign(np.sin(2 * np.pi * rng.uniform(200, 900, (6, 1)) * time_s)).sum(axis=0)
        lowest_hz = log_uniform(rng, 4000, 9000) if "hihat" in articulation else 3000
        sound = filtered(squares + noise * log_uniform(rng, 0.1, 3), "high", lowest_hz, 3)
        sound *= envelope * (1 + 2 * np.exp(-time_s / 0.02) * (articulation == "ride"))
    sound = damped(sound.astype(np.float32), 0.8 * length_s, 0.2 * length_s)
    levelled: Floats = sound / np.sqrt(np.square(sound[: round(0.06 * RATE_HZ)]).mean())
    return levelled
