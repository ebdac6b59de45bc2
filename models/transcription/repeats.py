"""Weigh each peak of the onset curves against the places where the drum part repeats.

A faint peak is probably a hit if the bars around it have one there too, and a cymbal is probably a
ride if theirs are. No tempo is needed: two peaks are in the same place if the curves look alike
for a second to each side of them.
"""

import numpy as np

from ..audio.spectrogram import FRAME_RATE_HZ
from ..core.arrays import Floats, Ints, chunks
from ..core.hits import ARTICULATION_DRUMS, CYMBAL, DRUMS

_AROUND_FRAMES = FRAME_RATE_HZ
_STEP_FRAMES = 4
_NEAREST_FRAMES, _FARTHEST_FRAMES = 10, 8 * FRAME_RATE_HZ
_SHARPNESS = 20
# Places that are less alike than this hardly count.
_LEAST_LIKENESS = 0.65
_LOG_ODDS_PER_PULL = 2.8
# An open hi-hat or a clap often comes only now and then, so their repeats must not overrule them.
_OF_CYMBAL = ARTICULATION_DRUMS == CYMBAL
_BLOCK_PEAKS = 192


def _widened(curves: Floats) -> Floats:
    """The highest value within one frame. It has two frames fewer."""
    widened: Floats = np.maximum(np.maximum(curves[:-2], curves[1:-1]), curves[2:])
    return widened


def _sums_over_repeats(curves: Floats, frames: Ints, values: Floats) -> Floats:
    """For each peak, the sum of the other peaks' rows of `values`, weighed by their likeness."""
    offsets = np.arange(0, 2 * _AROUND_FRAMES + 1, _STEP_FRAMES)
    wide = _widened(np.pad(curves, ((_AROUND_FRAMES + 2,) * 2, (0, 0))))
    blurred = (wide[:-2] + wide[1:-1] + wide[2:]) / 3
    # Several drums that peak together are one place.
    together = np.searchsorted(frames, frames + 3) - np.searchsorted(frames, frames - 2)
    votes = values / together.astype("f")[:, None]
    sums: Floats = np.zeros_like(votes)
    for block in chunks(len(frames), _BLOCK_PEAKS):
        own = block.read
        ends = frames[own][[0, -1]] + [-_FARTHEST_FRAMES, _FARTHEST_FRAMES]
        near = slice(*np.searchsorted(frames, ends))
        shapes = blurred.take(frames[near, None] + offsets, axis=0).reshape(len(frames[near]), -1)
        shapes /= np.sqrt(np.einsum("pv,pv->p", shapes, shapes) + 0.3)[:, None]
        likeness = shapes[own.start - near.start : own.stop - near.start] @ shapes.T
        apart = np.abs(frames[own, None].astype("i") - frames[near].astype("i"))
        weights = np.exp(_SHARPNESS * (likeness - _LEAST_LIKENESS))
        weights *= (apart > _NEAREST_FRAMES) & (apart < _FARTHEST_FRAMES)
        sums[own] = weights @ votes[near]
    return sums


def given_repeats(
    curves: Floats, frames: Ints, drums: Ints, logits: Floats
) -> tuple[Floats, Floats]:
    """The probability that each peak of (frames, drums) curves is a hit, and its revised `logits`.

    Those are (peaks, articulations). `frames` is sorted.
    """
    probabilities, peaks = curves[frames, drums], np.arange(len(frames))
    heights = curves.take(frames[:, None] + np.arange(-2, 3), axis=0, mode="clip").max(axis=1)
    values = [heights, heights[:, [CYMBAL]] * logits * _OF_CYMBAL, np.ones_like(probabilities)]
    sums = _sums_over_repeats(curves, frames, np.column_stack(values))
    usual, total = sums[peaks, drums], sums[:, -1]
    pull = (usual - total * probabilities) / (total + 1)
    odds = probabilities * np.exp(_LOG_ODDS_PER_PULL * pull)
    usual_logits = sums[:, len(DRUMS) : -1] / (usual[:, None] + 1)
    return odds / (odds + 1 - probabilities), logits + usual_logits
