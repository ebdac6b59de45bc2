"""Kits that nobody sampled: blends of two drums, with other attacks, in other rooms.

The material has about a dozen real hi-hats and rides. A network learns those by heart unless
each is changed beyond recognition, while it stays a hi-hat or a ride.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator, default_rng

from ...audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ...core.arrays import Floats
from ...core.hits import CYMBAL, HIHAT, SNARE
from . import effects
from .drummer import LAYERS, PlayedKit, SampledDrum
from .effects import gain_of, log_uniform
from .material import Material
from .parts import ARTICULATIONS, NAMES, Part

_ATTACK_SAMPLES = round(0.06 * RATE_HZ)
# The range of what is added to the gain at a stroke's first instant.
_ATTACKS = {"hihat-open": (-0.9, 0.8), "crash": (-0.9, 0.5), "hihat-pedal": (-1, 0.3)}


@dataclass(frozen=True, eq=False)
class _Blend:
    """An instrument with a share of another's sound, and a sharper or softer attack."""

    main: SampledDrum
    other: SampledDrum | None
    share: np.float32
    attack: np.float32
    attack_s: np.float32

    def sound(self, layer: int) -> Floats:
        sound = self.main.sound(layer).copy()
        level = np.linalg.norm(sound[:_ATTACK_SAMPLES])
        if self.other is not None:
            other = self.other.sound(layer // 3 * 3 + 1)
            gain = self.share * level / (np.linalg.norm(other[:_ATTACK_SAMPLES]) + 1e-9)
            sound = np.pad(sound, (0, max(len(other) - len(sound), 0)))
            sound[: len(other)] += other * gain
        start = sound[: 2 * _ATTACK_SAMPLES]
        start *= 1 + self.attack * np.exp(-effects.seconds(len(start)) / self.attack_s)
        sound *= level / (np.linalg.norm(sound[:_ATTACK_SAMPLES]) + 1e-9)
        return sound


class VariedKit(PlayedKit):
    """A `PlayedKit` for training a network. No two of its strokes are alike."""

    def __init__(self, material: Material, seed: int, *, machine: bool | None = None) -> None:
        super().__init__(material, seed, machine=machine)
        self._second = PlayedKit(material, seed + 1, machine=self._machine)
        self._strokes = default_rng([seed, 5])
        self._sounds: dict[tuple[str, int, int], Floats] = {}
        self._blends: dict[tuple[str, int], _Blend] = {}

    def _blend(self, articulation: str, variant: int) -> _Blend:
        rng = default_rng([self._seed, 6, NAMES.index(articulation)])
        drum = ARTICULATIONS[articulation]
        main = self.set_up(articulation, variant)
        other = self._second.set_up(articulation, variant) if rng.random() < 0.5 else None
        share = gain_of(rng.normal(0, 4))
        if articulation == "hihat-closed" and not self._machine and rng.random() < 0.35:
            # A loosely held hi-hat sizzles after each stroke.
            other = replace(self.set_up("hihat-open", 0), decay_s=log_uniform(rng, 0.03, 0.15))
        elif articulation == "hihat-open":
            # Damped any further, it would be a closed one.
            main = replace(main, decay_s=max(main.decay_s, 0.25))
        elif articulation == "hihat-pedal" and rng.random() < 0.35:
            closed = self.set_up("hihat-closed", 0)
            decay_s = log_uniform(rng, 0.02, 0.1)
            main = replace(closed, semitones=closed.semitones - 2, decay_s=decay_s, gain=main.gain)
        elif articulation == "sidestick" and rng.random() < 0.3:
            other, share = self.set_up("snare", 0), gain_of(rng.uniform(-20, -6))
        tuning = default_rng([self._seed, 7, drum + 1]).normal(0, 1)
        semitones = main.semitones + tuning * (1.8 if drum in (HIHAT, CYMBAL, SNARE) else 1)
        attack = rng.uniform(*_ATTACKS.get(articulation, (-0.7, 1.5))) * (rng.random() < 0.7)
        attack_s = log_uniform(rng, 0.004, 0.025)
        main = replace(main, semitones=semitones)
        return _Blend(main, other, share, np.float32(attack), np.float32(attack_s))

    def _sound(self, articulation: str, variant: int, layer: int) -> Floats:
        if (articulation, variant) not in self._blends:
            self._blends[articulation, variant] = self._blend(articulation, variant)
        if not self._machine and self._strokes.random() < 0.3:
            layer = layer + 1 if layer < LAYERS - 1 else layer - 1
        if (key := (articulation, variant, layer)) not in self._sounds:
            self._sounds[key] = self._blends[articulation, variant].sound(layer)
        sound = self._sounds[key]
        if self._machine:
            return sound
        # An echo within a millisecond colours the stroke, as another spot on the drum would.
        lag, echo = int(self._strokes.integers(1, 40)), np.float32(self._strokes.normal(0, 0.17))
        coloured = sound.copy()
        coloured[lag:] += echo * sound[:-lag]
        return coloured

    def dry_stems(self, part: Part, rng: Generator) -> Floats:
        stems = super().dry_stems(part, rng)
        if (part.articulations == NAMES.index("snare-brush")).any() and rng.random() < 0.6:
            level = np.linalg.norm(self.stroke("snare-brush")[:_ATTACK_SAMPLES])
            gain = level / np.sqrt(_ATTACK_SAMPLES) * gain_of(rng.uniform(-26, -12))
            stems[SNARE] += _stirred(part, rng, stems.shape[1]) * gain
        return stems

    def play(self, part: Part, rng: Generator, *, channels: int = 2) -> Floats:
        sound = super().play(part, rng, channels=channels)
        if rng.random() < 0.45:
            sound = _reflected(sound, rng)
        if rng.random() < 0.15:
            sound = effects.filtered(sound, "low", log_uniform(rng, 2500, 9000), 1)
        return effects.unit_rms(sound)


def _stirred(part: Part, rng: Generator, length: int) -> Floats:
    """A brush that circles on the snare drum, once every beat or two. It is no hit."""
    noise = rng.standard_normal(length, np.float32)
    noise = effects.filtered(noise, "high", log_uniform(rng, 300, 2000), 1)
    noise = effects.filtered(noise, "low", log_uniform(rng, 3000, 9000))
    turns = effects.seconds(length) * (part.bpm / 60 / rng.choice([1, 2])) + rng.random()
    swell = 1 + rng.uniform(0.3, 0.9) * np.sin(2 * np.pi * turns)
    return effects.unit_rms(noise * swell.astype(np.float32))


def _reflected(sound: Floats, rng: Generator) -> Floats:
    """The sound with what near walls, other microphones and perhaps a slapback echo add to it."""
    echoes = [(log_uniform(rng, 0.001, 0.03), rng.normal(0, 0.3)) for _ in range(5)]
    if rng.random() < 0.12:
        echoes.append((rng.uniform(0.06, 0.14), rng.uniform(0.05, 0.2)))
    out = sound.copy()
    for delay_s, gain in echoes:
        effects.add_at(out, sound * np.float32(gain), delay_s)
    return out
