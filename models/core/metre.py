"""The metre of a track: its tempo, beats and bars."""

from dataclasses import dataclass

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class Metre:
    """Every downbeat is also one of the beats. Sound with no pulse has no `Metre`."""

    bpm: float
    confidence: float
    beats_s: Floats
    downbeats_s: Floats
    beats_per_bar: int
