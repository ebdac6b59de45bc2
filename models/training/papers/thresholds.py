"""Learn each drum's threshold from labelled recordings (Paulus and Virtanen 2005, 2.3)."""

from collections.abc import Sequence

import numpy as np
from sklearn.linear_model import LogisticRegression

from ...core.arrays import Bools, Floats
from ...core.errors import UsageError
from ...core.hits import DRUMS, Hits
from ...evaluation.scores import TOLERANCE_S
from ...papers.picking import Candidates, Thresholds


def correct(candidates: Candidates, truth_s: Floats) -> Bools:
    """Which candidates are hits, when each true hit takes the strongest one in reach."""
    taken = np.zeros(len(candidates.times_s), bool)
    starts = np.searchsorted(candidates.times_s, truth_s - TOLERANCE_S)
    stops = np.searchsorted(candidates.times_s, truth_s + TOLERANCE_S, side="right")
    for start, stop in zip(starts, stops, strict=True):
        free = start + np.flatnonzero(~taken[start:stop])
        if len(free):
            taken[free[np.argmax(candidates.strengths[free])]] = True
    return taken


def learn_thresholds(
    recordings: Sequence[tuple[Sequence[Candidates], Hits]], *, fewest_errors: bool = False
) -> Thresholds:
    """The thresholds that give the best F, or else the fewest missed and extra hits together."""
    rows = []
    for index, drum in enumerate(DRUMS[: len(recordings[0][0])]):
        pairs = [(found[index], truth.times_of(drum)) for found, truth in recordings]
        strengths = np.concatenate([own.strengths for own, _ in pairs])
        labels = np.concatenate([correct(own, truth_s) for own, truth_s in pairs])
        if labels.all() or not labels.any():
            raise UsageError(f"there are too few hits of {drum} to learn from; add songs with it")
        order = np.argsort(-strengths, kind="stable")
        right, taken = np.cumsum(labels[order]), np.arange(1, len(order) + 1)
        played = sum(len(truth_s) for _, truth_s in pairs)
        last = int(np.argmax(2 * right - taken if fewest_errors else right / (taken + played)))
        sigmoid = LogisticRegression(C=100).fit(strengths[:, None], labels)
        least = strengths[order[last : last + 2]].mean()
        rows.append([least, sigmoid.coef_[0, 0], sigmoid.intercept_[0]])
    return Thresholds(*np.array(rows).T)
