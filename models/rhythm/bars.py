"""Group beats into bars: a Viterbi search whose states are a bar's length and a place in it."""

import numpy as np

from ..core.arrays import Floats, Ints

# Each length of bar, and what a beat in such a bar costs: the rare ones need more evidence.
_LENGTH_COSTS = {4: 0.0, 3: 0.02, 2: 0.3, 5: 0.15, 7: 0.2}
_CHANGE_COST = 20.0
_ODD_BAR_COST = 20.0
# Less than an odd bar costs, so that a pickup stays one.
_OPENING_BONUS = 6.0

_LENGTHS = np.repeat(list(_LENGTH_COSTS), list(_LENGTH_COSTS))
_PLACES = np.concatenate([np.arange(length) for length in _LENGTH_COSTS])


def bar_places(downbeat_log_odds: Floats, *, opening: bool = False) -> tuple[Ints, Ints]:
    """For each beat, its place in the bar, from 0, and the beats per bar of the metre there.

    `opening` says that the sound starts with the first beat, which is then likely to start a bar.
    """
    same_metre = _LENGTHS[:, None] == _LENGTHS
    next_place = _PLACES[:, None] == (_PLACES + 1) % _LENGTHS
    # To a state (row) from a state (column). Any beat may start a bar, at a cost.
    costs = np.where(same_metre, _ODD_BAR_COST, _CHANGE_COST)
    costs[_PLACES > 0] = np.inf
    costs[same_metre & next_place] = 0

    evidence = np.clip(downbeat_log_odds, -4, 4)
    evidence[0] += _OPENING_BONUS * opening
    scores = evidence[:, None] * (_PLACES == 0) - [_LENGTH_COSTS[n] for n in _LENGTHS.tolist()]
    for beat in range(1, len(scores)):
        scores[beat] += np.maximum.reduce(scores[beat - 1] - costs, axis=1)
    states = [scores[-1].argmax()]
    for before in scores[-2::-1]:
        states.append((before - costs[states[-1]]).argmax())
    return _PLACES[states[::-1]], _LENGTHS[states[::-1]]
