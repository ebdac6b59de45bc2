"""Drum hits: what every transcription method returns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints
from .errors import UsageError

DRUMS = ("kick", "snare", "hihat", "tom", "cymbal")
KICK, SNARE, HIHAT, TOM, CYMBAL = range(len(DRUMS))
THREE_DRUMS = DRUMS[:3]
DRUM_OF_ARTICULATION = {
    "kick": KICK,
    **dict.fromkeys(("snare", "cross-stick", "clap"), SNARE),
    **dict.fromkeys(("closed", "open", "pedal"), HIHAT),
    "tom": TOM,
    **dict.fromkeys(("ride", "crash"), CYMBAL),
}
ARTICULATIONS = tuple(DRUM_OF_ARTICULATION)
ARTICULATION_DRUMS = np.array(list(DRUM_OF_ARTICULATION.values()))


class Hit(NamedTuple):
    """One hit: seconds from the start, the drum's name, 1 to 127, and 0 to 1."""

    time: float
    drum: str
    velocity: int = 100
    confidence: float = 1.0


@dataclass(frozen=True, eq=False)
class Hits:
    """Hits in time order, as parallel arrays. `drums` indexes `DRUMS`. Iterating gives `Hit`s."""

    times_s: Floats
    drums: Ints
    velocities: Ints
    confidences: Floats
    articulations: Ints | None = None
    """Indexes into `ARTICULATIONS`, or None if the method doesn't tell them apart."""

    @classmethod
    def from_arrays(
        cls,
        times_s: ArrayLike,
        drums: ArrayLike,
        velocities: ArrayLike = 100,
        confidences: ArrayLike = 1.0,
        articulations: ArrayLike | None = None,
    ) -> "Hits":
        """Sort hits by time and drum. A single drum, velocity or confidence stands for all."""
        time, drum, velocity, confidence = np.broadcast_arrays(
            np.atleast_1d(times_s), drums, velocities, confidences
        )
        order = np.lexsort((drum, time))
        return cls(
            time[order].astype(np.float64),
            drum[order].astype(np.int64),
            np.clip(np.rint(velocity[order]), 1, 127).astype(np.int64),
            np.clip(confidence[order], 0, 1).astype(np.float32),
            None
            if articulations is None
            else np.broadcast_to(articulations, time.shape)[order].astype(np.int64),
        )

    @classmethod
    def of(cls, hits: Iterable[Hit]) -> "Hits":
        """Gather single hits, in any order."""
        listed = list(hits)
        if unknown := {hit.drum for hit in listed} - set(DRUMS):
            raise UsageError(f"unknown drum {min(unknown)!r}; use one of {', '.join(DRUMS)}")
        return cls.from_arrays(
            [hit.time for hit in listed],
            [DRUMS.index(hit.drum) for hit in listed],
            [hit.velocity for hit in listed],
            [hit.confidence for hit in listed],
        )

    def __len__(self) -> int:
        return len(self.times_s)

    def __iter__(self) -> Iterator[Hit]:
        names = [DRUMS[drum] for drum in self.drums]
        return map(
            Hit, self.times_s.tolist(), names, self.velocities.tolist(), self.confidences.tolist()
        )

    def __getitem__(self, which: Bools | Ints | slice) -> "Hits":
        return Hits(
            self.times_s[which],
            self.drums[which],
            self.velocities[which],
            self.confidences[which],
            None if self.articulations is None else self.articulations[which],
        )

    @property
    def articulation_names(self) -> list[str] | None:
        """The name of each hit's articulation, such as `open` or `ride`."""
        return (
            None if self.articulations is None else [ARTICULATIONS[n] for n in self.articulations]
        )

    def times_of(self, drum: str) -> Floats:
        """The times of one drum's hits, in seconds."""
        return self.times_s[np.flatnonzero(self.drums == DRUMS.index(drum))]
