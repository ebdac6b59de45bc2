"""Render a labelled mix: a drum part on a kit, and music to go with it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...core.arrays import Floats
from ...core.hits import Hits
from .accompaniment import render_accompaniment
from .drummer import PlayedKit
from .effects import gain_of
from .material import Material
from .parts import Part, performances
from .patterns import STYLES, programmed_part

_RMS = np.float32(0.05)


@dataclass(frozen=True, eq=False)
class Clip:
    """Drums and accompaniment of equal energy, each (samples, channels) at 44.1 kHz."""

    drums: Floats
    accompaniment: Floats
    part: Part
    kit: str

    @property
    def hits(self) -> Hits:
        return self.part.hits

    def mix(self, level_db: float = 0) -> Floats:
        """The sum, with the accompaniment at a level against the drums."""
        return self.drums + gain_of(level_db) * self.accompaniment


def draw_part(material: Material, rng: Generator, duration_s: float) -> Part:
    """A played or a programmed part that starts on a downbeat, and is at least this long."""
    played = performances(material)
    if played and rng.random() < 0.55:
        weights = np.sqrt([min(performance.duration_s, 200) for performance in played])
        part = played[rng.choice(len(played), p=weights / weights.sum())].part(2 * duration_s)
        starts_s = part.downbeats_s[part.downbeats_s <= part.duration_s - duration_s]
        return part.excerpt(rng.choice(starts_s), duration_s)
    style = str(rng.choice([*STYLES, "rock", "rock", "rock", "jazz"]))
    part = programmed_part(style, rng, duration_s + 12)
    return part.excerpt(rng.choice(part.downbeats_s[part.downbeats_s <= 12]), duration_s)


def draw_kit(
    material: Material, rng: Generator, part: Part, kind: type[PlayedKit] = PlayedKit
) -> PlayedKit:
    """A kit that suits the part, more often than not."""
    electronic = part.style in STYLES and STYLES[part.style].machine
    machine = rng.random() < (0.8 if electronic else 0.1)
    return kind(material, int(rng.integers(2**31)), machine=machine)


def render_clip(
    material: Material,
    rng: Generator,
    duration_s: float,
    *,
    part: Part | None = None,
    kit: PlayedKit | None = None,
    channels: int = 2,
    on_grid: bool = False,
) -> Clip:
    """Render the first `duration_s` of a part on a kit; both are drawn at random by default."""
    if part is None:
        part = draw_part(material, rng, duration_s + 2).excerpt(rng.uniform(0, 2), duration_s)
    part = part.excerpt(0, duration_s)
    kit = kit or draw_kit(material, rng, part)
    drums = kit.play(part, rng, channels=channels)
    music = render_accompaniment(material, part, rng, channels=channels, on_grid=on_grid)
    return Clip(drums * _RMS, music * _RMS, part, kit.name)
