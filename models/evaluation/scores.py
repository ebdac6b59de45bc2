"""Single scores: one result against its truth. Times are in seconds."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import UsageError
from ..core.hits import ARTICULATIONS, DRUMS, Hits

TOLERANCE_S = 0.05
# The articulations that count as each side of a distinction.
OPEN_CLOSED = (("open",), ("closed", "pedal"))
RIDE_CRASH = (("ride",), ("crash",))

# Keeps a perfect or an empty estimate finite, at about 120 dB either way.
_TINY_SHARE = 1e-12


def _zeros() -> Ints:
    return np.zeros(len(DRUMS), np.int64)


def _no_confusions() -> Ints:
    return np.zeros((len(ARTICULATIONS),) * 2, np.int64)


@dataclass(frozen=True, eq=False)
class HitCounts:
    """Hits of each drum. Adding counts pools them. A score with nothing to count is 0."""

    matched: Ints = field(default_factory=_zeros)
    true: Ints = field(default_factory=_zeros)
    found: Ints = field(default_factory=_zeros)
    confusions: Ints = field(default_factory=_no_confusions)
    """The matched hits, as (true articulation, found articulation)."""

    def __add__(self, other: "HitCounts") -> "HitCounts":
        return HitCounts(*map(np.add, astuple(self), astuple(other)))

    def _share_of(self, counts: Ints, drums: Sequence[str] | str) -> float:
        chosen = [DRUMS.index(drum) for drum in ([drums] if isinstance(drums, str) else drums)]
        return float(self.matched[chosen].sum() / max(counts[chosen].sum(), 1))

    def precision(self, drums: Sequence[str] | str = DRUMS) -> float:
        return self._share_of(self.found, drums)

    def recall(self, drums: Sequence[str] | str = DRUMS) -> float:
        return self._share_of(self.true, drums)

    def f(self, drums: Sequence[str] | str = DRUMS) -> float:
        return 2 * self._share_of(self.true + self.found, drums)

    def articulation_recall(self, *names: str) -> float | None:
        """Of the matched hits that have one of these articulations, the share that was given one.

        It is None if there are no such hits.
        """
        chosen = [ARTICULATIONS.index(name) for name in names]
        rows = self.confusions[chosen]
        return float(rows[:, chosen].sum() / rows.sum()) if rows.any() else None

    def mean_recall(self, sides: Sequence[Sequence[str]]) -> float | None:
        """The mean `articulation_recall` of the sides, or None if one of them has no hits."""
        recalls = [r for names in sides if (r := self.articulation_recall(*names)) is not None]
        return float(np.mean(recalls)) if len(recalls) == len(sides) else None


def _matches(truth: Hits, found: Hits) -> Ints:
    """The indexes of the true and the found hit in each match, as (2, matches)."""
    # mir_eval takes a second to import.
    from mir_eval.util import match_events

    pairs = []
    for drum in range(len(DRUMS)):
        true, own = (np.flatnonzero(hits.drums == drum) for hits in (truth, found))
        matches = match_events(truth.times_s[true], found.times_s[own], TOLERANCE_S)
        pairs += [(true[a], own[b]) for a, b in matches]
    return np.array(pairs, np.int64).reshape(-1, 2).T


def count_hits(truth: Hits, found: Hits, articulated: Hits | None = None) -> HitCounts:
    """Match hits of the same drum one to one, within 50 ms.

    Articulations are scored against `articulated`, by default the truth, if both sides have them.
    """
    drums = truth.drums[_matches(truth, found)[0]], truth.drums, found.drums
    counts = HitCounts(*(np.bincount(each, minlength=len(DRUMS)) for each in drums))
    named = truth if articulated is None else articulated
    if named.articulations is not None and found.articulations is not None:
        true, own = _matches(named, found)
        np.add.at(counts.confusions, (named.articulations[true], found.articulations[own]), 1)
    return counts


def beat_f(truth_s: Floats, found_s: Floats) -> float:
    """The F measure of beats or downbeats, within 70 ms."""
    from mir_eval.beat import f_measure

    return float(f_measure(truth_s, found_s)) if len(truth_s) and len(found_s) else 0.0


@dataclass(frozen=True)
class SeparationScores:
    """The drums against all errors, against the rest's leakage, and both against artefacts."""

    sdr_db: float
    sir_db: float
    sar_db: float


def separation_scores(estimate: Floats, drums: Floats, rest: Floats) -> SeparationScores:
    """Scale-invariant scores of a drum stem. All are (samples, channels), scored as one signal."""
    if not estimate.shape == drums.shape == rest.shape:
        shapes = f"{estimate.shape}, {drums.shape} and {rest.shape}"
        raise UsageError(
            f"the estimate and the true stems have shapes {shapes}; they must be equal"
        )
    signals = np.array([drums.ravel(), rest.ravel(), estimate.ravel()], np.float64)
    gram = signals @ signals.T
    total = gram[2, 2]
    target = gram[0, 2] ** 2 / gram[0, 0] if gram[0, 0] else 0.0
    explained = float(gram[:2, 2] @ np.linalg.lstsq(gram[:2, :2], gram[:2, 2])[0])

    def ratio_db(wanted: float, unwanted: float) -> float:
        if not total:
            return float(10 * np.log10(_TINY_SHARE))
        floor = _TINY_SHARE * total
        return float(10 * np.log10(max(wanted, floor) / max(unwanted, floor)))

    return SeparationScores(
        ratio_db(target, total - target),
        ratio_db(target, explained - target),
        ratio_db(explained, total - explained),
    )
