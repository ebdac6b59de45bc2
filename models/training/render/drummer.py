"""Set up a kit at random, and play a part on it in a room."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator, default_rng

from ...audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ...core.arrays import Floats
from ...core.hits import CYMBAL, DRUMS, HIHAT, KICK, TOM
from . import effects
from .drum_machine import synthesized
from .effects import gain_of, log_uniform
from .kits import MACHINES, Voice, kits, sound_of
from .material import Material
from .parts import ARTICULATIONS, NAMES, Part

# Mean and spread of the level of a full stroke's first 60 ms, in dB.
_LEVELS_DB = {
    "kick": (0, 3.5),
    "snare": (-1, 3.5),
    "snare-brush": (-6, 4),
    "sidestick": (-7, 3.5),
    "clap": (-5, 3.5),
    "hihat-closed": (-14, 2),
    "hihat-open": (-11, 2),
    "hihat-pedal": (-17, 3),
    "tom": (-1, 3),
    "crash": (-10, 2.5),
    "ride": (-15, 3),
    "percussion": (-10, 4),
}
_METAL_SPREAD_DB = 4.5
LAYERS = 6


@dataclass(frozen=True, eq=False)
class SampledDrum:
    """A voice, or a synthesized stroke, as it is tuned, damped and equalized in one kit."""

    source: Voice | Floats
    semitones: float
    decay_s: float
    equalizer: Floats
    gain: np.float32
    _layers: dict[int, Floats] = field(default_factory=dict, init=False)

    def sound(self, layer: int) -> Floats:
        if layer not in self._layers:
            sound = self.source
            if isinstance(sound, tuple):
                sound = sound_of(sound[round(layer * (len(sound) - 1) / (LAYERS - 1))])
            sound = sound[: round(7 * self.decay_s * RATE_HZ)]
            # No two strokes of a real drum are alike, even with one sample for all.
            detune = 0.12 * (layer % 3 - 1) if isinstance(self.source, tuple) else 0
            sound = effects.transposed(sound, self.semitones + detune)
            sound = sound * np.exp(-effects.seconds(len(sound)) / np.float32(self.decay_s))
            self._layers[layer] = effects.equalized(sound, self.equalizer) * self.gain
        return self._layers[layer]


class PlayedKit:
    """Instruments, a room and a mixing desk, all fixed by `seed`, whatever is played on them.

    With `name`, the instruments are that sampled kit's, as far as it has them. Otherwise half of
    all kits are one sampled kit, and half draw each drum from another. `machine` asks for
    electronic or for acoustic sounds. `plain` leaves the samples as they are, with no room.
    """

    def __init__(
        self,
        material: Material,
        seed: int,
        *,
        name: str | None = None,
        machine: bool | None = None,
        plain: bool = False,
    ) -> None:
        rng = default_rng([seed, 0])
        self._seed, self._plain = seed, plain
        self._machine = rng.random() < 0.25 if machine is None else machine
        self._kits = kits(material)
        self._own = [str(folder) for folder in material.samples]
        self._mixed = name is None and rng.random() < 0.5
        self._named = name is not None
        self.name = name or self._draw_kit("kick", rng) or "synthesized"
        self._instruments: dict[tuple[str, int], SampledDrum] = {}
        self._curve = rng.uniform(0.9, 1.8)
        self._metal_db = rng.normal(0, _METAL_SPREAD_DB)
        self._pans = rng.uniform(-1, 1, len(DRUMS) + 1) * [0.03, 0.1, 0.5, 0.5, 0.6, 0.6]

    def _draw_kit(self, articulation: str, rng: Generator) -> str | None:
        names = [name for name, kit in self._kits.items() if articulation in kit]
        if not names:
            return None
        # Kits with many velocity layers are the most like a real drummer's.
        weights = np.array(
            [
                (1 if (name in MACHINES) == self._machine else 0.08)
                * min(sum(map(len, self._kits[name][articulation])), 12) ** 0.5
                * (0.3 if name.rpartition("-")[2].isdecimal() else 1)
                for name in names
            ]
        )
        weights[np.isin(names, self._own)] = weights.sum() / 2
        return str(rng.choice(names, p=weights / weights.sum()))

    def set_up(self, articulation: str, variant: int) -> SampledDrum:
        """The instrument that this kit has for an articulation."""
        # The articulations of one drum share a kit and a tuning.
        drum = default_rng([self._seed, 1, ARTICULATIONS[articulation] + 1])
        rng = default_rng([self._seed, 2, NAMES.index(articulation)])
        family = next(n for n, d in ARTICULATIONS.items() if d == ARTICULATIONS[articulation])
        name = self._draw_kit(family, drum) if self._mixed else self.name
        if articulation not in self._kits.get(name or "", {}):
            name = self._draw_kit(articulation, rng)
        source: Voice | Floats
        if name is None or (self._machine and not self._named and rng.random() < 0.25):
            source = synthesized(articulation, rng)
        else:
            voices = self._kits[name][articulation]
            other = variant if articulation in ("tom", "crash", "ride", "percussion") else 0
            source = voices[(int(rng.integers(len(voices))) + other) % len(voices)]
        amount = 0 if self._plain else 1
        semitones = np.clip(drum.normal(0, 1.7), -4, 4) + (articulation == "tom") * (variant - 1)
        equalizer = effects.random_equalizer(drum, 4.5 * amount)
        shortest_s = 0.4 if articulation in ("crash", "ride") else 0.07
        short = rng.random() < 0.35 * amount
        decay_s = log_uniform(rng, shortest_s, 6 * shortest_s) if short else 100.0
        metal_db = self._metal_db if ARTICULATIONS[articulation] in (HIHAT, CYMBAL) else 0
        gain = gain_of(rng.normal(*_LEVELS_DB[articulation]) + metal_db)
        return SampledDrum(source, semitones * amount, decay_s, equalizer, gain)

    def stroke(self, articulation: str, velocity: float = 100, variant: int = 0) -> Floats:
        """One dry stroke, as (samples,)."""
        variant = variant if articulation in ("tom", "crash", "ride", "percussion") else 0
        layer = int(np.clip(velocity / 128 * LAYERS, 0, LAYERS - 1))
        sound = self._sound(articulation, variant, layer)
        return sound * np.float32((velocity / 127) ** self._curve)

    def _sound(self, articulation: str, variant: int, layer: int) -> Floats:
        if (articulation, variant) not in self._instruments:
            self._instruments[articulation, variant] = self.set_up(articulation, variant)
        return self._instruments[articulation, variant].sound(layer)

    def dry_stems(self, part: Part, rng: Generator) -> Floats:
        """The part as (drums + 1, samples), with no room. The last row is unlabelled percussion."""
        stems = np.zeros((len(DRUMS) + 1, round(part.duration_s * RATE_HZ)), np.float32)
        drums = part.drums
        closing = (drums == HIHAT) & (part.articulations != NAMES.index("hihat-open"))
        closings_s = np.append(part.times_s[closing], np.inf)
        velocities = part.velocities * rng.normal(1, 0.02 if self._machine else 0.07, len(drums))
        rattle = self._rattle()
        for time_s, index, variant, velocity, drum in zip(
            part.times_s, part.articulations, part.variants, velocities, drums, strict=True
        ):
            sound = self.stroke(NAMES[index], velocity, variant)
            if NAMES[index] == "hihat-open":
                until_s = closings_s[np.searchsorted(closings_s, time_s + 0.04)] - time_s
                sound = effects.damped(sound, min(until_s, 3))
            effects.add_at(stems[drum], sound, time_s)
            if rattle is not None and drum in (KICK, TOM):
                effects.add_at(stems[drum], rattle * np.float32(velocity / 127), time_s)
        return stems

    def _rattle(self) -> Floats | None:
        """The snare's wires, which buzz when a neighbouring drum is struck."""
        rng = default_rng([self._seed, 3])
        if self._machine or self._plain or rng.random() < 0.6:
            return None
        time_s = effects.seconds(RATE_HZ // 3)
        noise = effects.filtered(rng.standard_normal(len(time_s), np.float32), "high", 1200)
        noise = effects.filtered(noise, "low", log_uniform(rng, 3500, 8000))
        envelope = np.minimum(time_s / 0.015, 1) * np.exp(-time_s / rng.uniform(0.03, 0.07))
        rattle: Floats = noise * envelope * gain_of(rng.uniform(-32, -17))
        return rattle

    def play(self, part: Part, rng: Generator, *, channels: int = 2) -> Floats:
        """The part as it is recorded: (samples, channels) at 44.1 kHz, with a mean square of 1."""
        stems = self.dry_stems(part, rng)
        pans = np.concatenate([effects.panned(np.ones(1, "f"), p, channels) for p in self._pans])
        sound = stems.T @ pans
        if self._plain:
            return effects.unit_rms(sound)
        desk = default_rng([self._seed, 4])
        if desk.random() < (0.45 if self._machine else 0.8):
            sends = np.array([desk.uniform(0.1, 1), 1, desk.uniform(0.3, 1), 1, 0.8, 1], "f")
            room = effects.reverberation(
                sends @ stems, desk, decay_s=log_uniform(desk, 0.2, 1.8), channels=channels
            )
            sound += room * gain_of(desk.uniform(-22, -3))
        if desk.random() < 0.45:
            sound = effects.compressed(sound, desk)
        if desk.random() < 0.3:
            sound = effects.saturated(sound, log_uniform(desk, 1, 5))
        return effects.unit_rms(sound)
