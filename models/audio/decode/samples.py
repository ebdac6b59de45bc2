"""A decoder's samples as finite float32."""

import numpy as np
from av.audio.frame import AudioFrame
from av.audio.plane import AudioPlane

from ...core.arrays import Floats
from .faults import Faults

# No float file is louder than 32-bit integers stored unscaled.
_LARGEST_SAMPLE = 2.0**32
_SPIKE = 64.0
_SPIKE_SHARE = 1e-3
_SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}


def samples_of(frame: AudioFrame) -> Floats:
    """A frame as (samples, channels) at full scale 1."""
    kind = np.dtype(_SAMPLE_TYPES[frame.format.packed.name])
    channels = frame.layout.nb_channels
    if frame.format.is_planar:
        planes = [memoryview(AudioPlane(frame, index)) for index in range(channels)]
        raw = np.stack([np.frombuffer(plane, kind, frame.samples) for plane in planes]).T
    else:
        plane = memoryview(AudioPlane(frame, 0))
        raw = np.frombuffer(plane, kind, frame.samples * channels).reshape(-1, channels)
    if kind.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            return raw.astype(np.float32, copy=False)
    scaled: Floats = np.multiply(raw, 2.0 ** (1 - 8 * kind.itemsize), dtype=np.float32)
    return scaled - np.float32(1) if kind.kind == "u" else scaled


def mended(block: Floats, faults: Faults) -> Floats:
    """Bridge NaN, infinite and wild samples, which would spread through every later stage."""
    if block.min() > -_SPIKE and block.max() < _SPIKE:
        return block
    size = np.abs(block)
    bad = ~(size <= _LARGEST_SAMPLE)
    if np.mean((size > _SPIKE) & ~bad) < _SPIKE_SHARE:
        bad |= size > _SPIKE
    faults.bad_samples += int(bad.sum())
    block = block.copy()
    for channel, wrong in zip(block.T, bad.T, strict=True):
        known = np.flatnonzero(~wrong)
        channel[wrong] = (
            np.interp(np.flatnonzero(wrong), known, channel[known]) if len(known) else 0
        )
    return block
