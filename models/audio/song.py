"""A song with its true stems and labels."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.errors import UsageError
from ..core.hits import Hits
from .signal import Audio

_PEAK = 0.9


@dataclass(frozen=True, eq=False)
class LabelledSong:
    """The stems have one rate and shape. A task passes over a song that lacks what it needs."""

    name: str
    drums: Audio
    accompaniment: Audio | None = None
    hits: Hits | None = None
    beats_s: Floats | None = None
    downbeats_s: Floats | None = None
    articulations: Hits | None = None
    """Those of the hits whose articulation is labelled, where `hits` doesn't name them all."""

    def stems(self, level_db: float | None) -> tuple[Floats, Floats]:
        """The drums and the rest, which add up to `mix(level_db)`."""
        drums = self.drums.samples[:]
        if level_db is None:
            rest = np.zeros_like(drums)
        elif self.accompaniment is None:
            raise UsageError(f"{self.name} has no accompaniment to mix with its drums")
        else:
            rest = self.accompaniment.samples[:] * np.float32(10 ** (level_db / 20))
        gain = np.float32(_PEAK / (np.abs(drums + rest).max(initial=0) or _PEAK))
        return drums * gain, rest * gain

    def mix(self, level_db: float | None = 0) -> Audio:
        """The drums with the accompaniment at `level_db`, or alone for None, at a peak of 0.9."""
        drums, rest = self.stems(level_db)
        return Audio(drums + rest, self.drums.rate_hz)
