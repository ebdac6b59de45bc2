"""Count the same music at another metrical level, to bring its tempo into a range."""

from fractions import Fraction

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.bpm_range import BpmRange

_OCTAVES = [Fraction(2) ** power for power in (0, 1, -1, 2, -2)]


def level_in(bpm_range: BpmRange, bpm: float, *, beats_per_bar: int, compound: bool) -> Fraction:
    """The multiple of `bpm` that lies in the range, or else nearest to it.

    A bar of three may count as one beat, and a `compound` beat, which divides in three, as three.
    """
    thirds = [Fraction(1, 3)] * (beats_per_bar == 3) + [Fraction(3)] * compound
    factors = [_OCTAVES[0], *thirds, *_OCTAVES[1:]]
    # To 0.01 BPM, so that music at 128 lies in 64-128.
    tempos = np.round(bpm * np.array(factors, float), 2)
    return factors[int(np.abs(np.log(tempos / np.clip(tempos, *bpm_range))).argmin())]


def subdivided(beats_s: Floats, parts: int) -> Floats:
    """Each beat, and the times that divide it evenly. The last is as long as the one before."""
    lengths_s = np.diff(beats_s, append=2 * beats_s[-1] - beats_s[-2])
    times_s: Floats = (beats_s[:, None] + lengths_s[:, None] * np.arange(parts) / parts).ravel()
    return times_s


def recounted(
    beats_s: Floats, places: Ints, lengths: Ints, downbeat_odds: Floats, factor: Fraction
) -> tuple[Floats, Ints, Ints]:
    """A run's beats, places and bar lengths, as `bar_places` has them, at `factor` times its tempo.

    Bars keep their number of beats, unless beats are split or joined in threes.
    """
    parts, stride = factor.numerator, factor.denominator
    if stride == 1:
        lengths = np.repeat(lengths, parts) if parts != 3 else np.full(3 * len(lengths), 3)
        counts = (parts * places[:, None] + np.arange(parts)).ravel()
        return subdivided(beats_s, parts), counts % lengths, lengths

    # The new bars start on old ones, as many as may be, and then on the likeliest.
    length = int(np.bincount(lengths).argmax()) if stride != 3 else 4
    starts = np.flatnonzero(places == places.min())
    votes = 5 + np.clip(downbeat_odds[starts], -4, 4) + (starts == starts[0])
    phase = np.bincount(starts % stride, votes).argmax()
    on_phase = starts % stride == phase
    first = np.bincount(starts[on_phase] // stride % length, votes[on_phase]).argmax()
    kept_s = beats_s[phase::stride]
    return kept_s, (np.arange(len(kept_s)) - first) % length, np.full(len(kept_s), length)
