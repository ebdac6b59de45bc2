"""Sound with no pulse, from which the network learns to give no beats."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ...audio.signal import ANALYSIS_RATE_HZ
from ...audio.spectrogram import BANDS, FRAME_RATE_HZ
from ...core.arrays import Floats
from ..render import effects
from ..render.material import Material
from ..render.soundfont import DRUM_CHANNEL, Note, play
from .examples import Example

_SUSTAINED_PROGRAMS = (16, 19, 20, 42, 44, 48, 49, 50, 52, 53, 60, 73, 80, 81, *range(88, 96))
_EFFECT_PROGRAMS = range(120, 128)


def babble(voices: Sequence[Example], rng: Generator, duration_s: float) -> Floats:
    """The `log_power` of scraps of one voice, at any speed, forwards or backwards, with pauses.

    There are only seconds of real speech to learn from, and a network would know them by heart.
    """
    weights = np.array([4.0 if voice.style == "speech" else 1.0 for voice in voices])
    sound = voices[rng.choice(len(voices), p=weights / weights.sum())].log_power[0]
    level = sound.max(axis=1)
    voiced = np.flatnonzero(level > np.quantile(level, 0.9) - 5)
    scraps: list[Floats] = []
    while sum(map(len, scraps)) < duration_s * FRAME_RATE_HZ:
        speed = rng.uniform(0.7, 1.5) * rng.choice([1, 1, -1])
        frames = rng.choice(voiced) + speed * np.arange(rng.integers(15, 130))
        scrap = sound.take(frames.astype(int), axis=0, mode="wrap")
        # Fading at both ends hides the cut.
        edges = np.minimum(np.arange(len(scrap)), np.arange(len(scrap))[::-1])
        scraps.append(scrap - 2 * np.maximum(3 - edges, 0)[:, None])
        if rng.random() < 0.3:
            scraps.append(np.full((rng.integers(5, 60), BANDS), level.max() - 16))
    return np.concatenate(scraps, dtype=np.float16)[None]


def pulseless_sound(material: Material, rng: Generator, duration_s: float) -> tuple[str, Floats]:
    """The name of a random kind of sound, and (samples,) of it."""
    kinds = ["noise", "tones"] + ["drone", "drone", "effects", "clatter"] * bool(material.soundfont)
    kind, length = str(rng.choice(kinds)), round(duration_s * ANALYSIS_RATE_HZ)
    if material.soundfont is None or kind in ("noise", "tones"):
        if kind == "noise":
            white = rng.standard_normal(length, np.float32)
            sound = effects.filtered(white, "low", effects.log_uniform(rng, 100, 18_000), 1)
        else:
            turns = effects.log_uniform(rng, 45, 900) * np.arange(length) / ANALYSIS_RATE_HZ
            ratios = [1, *rng.choice([1.26, 1.5, 2, 3, 4.02, 5], rng.integers(4))]
            sound = np.sum([np.sin(2 * np.pi * (turns * r % 1), dtype="f") for r in ratios], axis=0)
        swell_db = rng.normal(0, 8 * rng.random() ** 2, int(rng.integers(2, round(4 * duration_s))))
        places = np.linspace(0, len(swell_db) - 1, length)
        return kind, sound * np.interp(places, np.arange(len(swell_db)), 10 ** (swell_db / 20))

    if kind == "clatter":
        pitches = rng.integers(35, 82, rng.integers(1, 6))
        starts_s = rng.uniform(0, duration_s, int(duration_s * effects.log_uniform(rng, 0.2, 25)))
        notes = [
            Note(at, 0.2, int(rng.choice(pitches)), int(rng.integers(30, 127)), 0, DRUM_CHANNEL)
            for at in starts_s
        ]
    else:
        program = int(rng.choice(_SUSTAINED_PROGRAMS if kind == "drone" else _EFFECT_PROGRAMS))
        starts_s = np.append(0, rng.uniform(-duration_s, duration_s, rng.integers(8)))
        notes = [Note(at, duration_s, int(rng.integers(36, 80)), 90, program) for at in starts_s]
    return kind, play(material.soundfont, notes, duration_s)
