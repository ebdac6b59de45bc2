"""Weigh each peak of the onset curves against the places where the drum part repeats.

A faint peak is probably a hit if the bars around it have one there too. No tempo is needed: two
peaks are in the same place if the curves look alike for a second to each side of them.
"""

import numpy as np

from ..audio.spectrogram import FRAME_RATE_HZ
from ..core.arrays import Floats, Ints, chunks

_AROUND_FRAMES = FRAME_RATE_HZ
_STEP_FRAMES = 4
_NEAREST_FRAMES, _FARTHEST_FRAMES = 10, 8 * FRAME_RATE_HZ
_SHARPNESS = 20
# Places that are less alike than this hardly count.
_LEAST_LIKENESS = 0.65
_LOG_ODDS_PER_PULL = 2.8
_BLOCK_PEAKS = 192


def _widened(curves: Floats) -> Floats:
    """The highest value within one frame. It has two frames fewer."""
    widened: Floats = np.maximum(np.maximum(curves[:-2], curves[1:-1]), curves[2:])
    return widened


def probabilities_given_repeats(curves: Floats, frames: Ints, drums: Ints) -> Floats:
    """The probability that each peak of (frames, drums) curves is a hit. `frames` is sorted."""
    probabilities = curves[frames, drums]
    offsets = np.arange(0, 2 * _AROUND_FRAMES + 1, _STEP_FRAMES)
    wide = _widened(np.pad(curves, ((_AROUND_FRAMES + 2,) * 2, (0, 0))))
    heights = _widened(wide)[frames + _AROUND_FRAMES]
    blurred = (wide[:-2] + wide[1:-1] + wide[2:]) / 3
    # Several drums that peak together are one place.
    together = np.searchsorted(frames, frames + 3) - np.searchsorted(frames, frames - 2)
    votes = np.column_stack([heights, np.ones_like(probabilities)]) / together.astype("f")[:, None]
    pull = np.zeros_like(probabilities)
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
        sums = weights @ votes[near]
        usual, total = sums[np.arange(len(sums)), drums[own]], sums[:, -1]
        pull[own] = (usual - total * probabilities[own]) / (total + 1)
    odds = probabilities * np.exp(_LOG_ODDS_PER_PULL * pull)
    revised: Floats = odds / (odds + 1 - probabilities)
    return revised
