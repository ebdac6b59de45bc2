"""Whether drums play in a track, and how loud they are."""

from dataclasses import dataclass, replace

import numpy as np

from .network import Activations
from .neural import pick_hits, sure_hits_near

# Drums play in a second that has this many hits, this confident, within 4 s.
_SURE_HITS, _SURE = 8, 0.6
_LEAST_SHARE = 0.15
_ENOUGH_S = 20
_LIMIT_DB = 40.0


@dataclass(frozen=True)
class Presence:
    """`level_db` is the drums' energy against the rest's; it is None with no drums."""

    has_drums: bool
    level_db: float | None


def drum_presence(activations: Activations, duration_s: float) -> Presence:
    """Drums are present if they play for 20 s or 15% of the track, or are most of its sound.

    The drum network decides, whichever method transcribes, so the columns mean the same in
    every catalogue.
    """
    hits = pick_hits(replace(activations, articulations=None), repeats=False)
    if not len(hits):
        return Presence(False, None)
    playing = sure_hits_near(hits, np.arange(0.0, duration_s), _SURE) >= _SURE_HITS
    drums, rest = (
        power.sum(dtype=np.float64) + 1e-30
        for power in (activations.drum_power, activations.rest_power)
    )
    if playing.sum() < _ENOUGH_S and playing.mean() < _LEAST_SHARE and drums < rest:
        return Presence(False, None)
    return Presence(True, float(np.clip(10 * np.log10(drums / rest), -_LIMIT_DB, _LIMIT_DB)))
