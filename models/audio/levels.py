"""Band powers against the level around them, so that a recording's gain doesn't matter."""

import numpy as np

from ..core.arrays import Floats, row_sums
from .spectrogram import FRAME_RATE_HZ

LEVEL_FRAMES = 3 * FRAME_RATE_HZ
_SILENCE_POWER = 1e-11
_FLOOR_POWER = 1e-7


def moving_mean(values: Floats, radius: int) -> Floats:
    """The mean along axis -2 of the frames within `radius`, of those that exist.

    It adds sums of 1, 2, 4... frames. That is quicker than a running sum, and its rounding
    doesn't depend on where a chunk starts, which the network's 8-bit steps would magnify.
    """
    frames, size = values.shape[-2], 2 * radius + 1
    sums = np.zeros((*values.shape[:-2], frames + 2 * radius, values.shape[-1]), np.float32)
    sums[..., radius : radius + frames, :] = values
    total, covered = sums[..., :frames, :].copy(), 1
    for power in range(1, size.bit_length()):
        sums = sums[..., : -(2 ** (power - 1)), :] + sums[..., 2 ** (power - 1) :, :]
        if size >> power & 1:
            total += sums[..., covered : covered + frames, :]
            covered += 2**power
    place = np.arange(frames)
    count = np.minimum(place + radius + 1, frames) - np.maximum(place - radius, 0)
    total /= count.astype(np.float32)[:, None]
    return total


def moving_level(power: Floats) -> Floats:
    """The mean square of the 6 s around each frame, as (..., frames, 1). It is never 0."""
    level = moving_mean(row_sums(power)[..., None], LEVEL_FRAMES)
    return level + np.float32(_SILENCE_POWER)


def levelled(power: Floats, level: Floats | None = None) -> Floats:
    """Log band power, (..., frames, bands), against `level`, by default its `moving_level`.

    The values lie between about -2 and 2, whatever the gain of the recording.
    """
    scaled: Floats = power / (moving_level(power) if level is None else level)
    scaled += _FLOOR_POWER
    np.log(scaled, out=scaled)
    scaled *= 0.25
    scaled += 2
    return scaled
