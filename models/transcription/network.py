"""Run the drum network over a band spectrogram of any length."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Rows, chunks, collect
from ..audio.spectrogram import BANDS, FRAME_RATE_HZ, band_centres_hz
from ..errors import BadFileError
from ..inference import session
from ..weights import weights_path
from .hits import DRUMS

WEIGHTS = "drums.onnx"
FORMAT_KEY = "drumbeam.drums"
FORMAT_VERSION = 1

_LEVEL_FRAMES = 3 * FRAME_RATE_HZ
_SILENCE_POWER = 1e-11
_FLOOR_POWER = 1e-7
_CONTRAST_FRAMES = FRAME_RATE_HZ
# The network sees 0.75 s to each side. Its input depends on 4 s more.
_NETWORK_FRAMES = 75
_INPUT_FRAMES = _LEVEL_FRAMES + _CONTRAST_FRAMES
_CHUNK_FRAMES = 30 * FRAME_RATE_HZ

_RANGES_HZ = np.array([(0, 130), (150, 3000), (7000, 20_000), (70, 400), (3000, 20_000)])
_IN_RANGE = (np.diff(band_centres_hz()[:, None, None] < _RANGES_HZ)[..., 0]).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Activations:
    """What the drum network hears in each frame of the band spectrogram."""

    onsets: Floats
    """(frames, drums): the chance that a hit starts here."""
    velocities: Floats
    """(frames, drums): the MIDI velocity of such a hit, divided by 127."""
    mask: Rows
    """(frames, bands): the drums' share of the power."""
    drum_power: Floats
    """(frames,): the mean square of the drums."""
    rest_power: Floats
    """(frames,): the mean square of everything else."""
    range_power: Floats
    """(frames, drums): the drums' mean square in the range where each is loudest."""


def _moving_mean(values: Floats, radius: int) -> Floats:
    """The mean along axis -2 of the frames within `radius`, of those that exist."""
    frames = values.shape[-2]
    sums = np.cumsum(np.insert(values, 0, 0, axis=-2), axis=-2, dtype=np.float64)
    stop = np.minimum(np.arange(frames) + radius + 1, frames)
    start = np.maximum(np.arange(frames) - radius, 0)
    mean: Floats = (sums[..., stop, :] - sums[..., start, :]) / (stop - start)[:, None]
    return mean.astype(np.float32)


def levelled(power: Floats) -> Floats:
    """Log band power, (..., frames, bands), against the mean level of the 6 s around each frame.

    The values lie between about -2 and 2, whatever the gain of the recording.
    """
    level = _moving_mean(power.sum(axis=-1, keepdims=True), _LEVEL_FRAMES)
    scaled: Floats = np.log(power / (np.maximum(level, 0) + _SILENCE_POWER) + _FLOOR_POWER)
    return scaled * np.float32(0.25) + np.float32(2)


def network_input(power: Floats) -> tuple[Floats, Floats]:
    """The levelled bands, and each one's contrast with its own mean over the 2 s around it."""
    level = levelled(power)
    return level, 2 * (level - _moving_mean(level, _CONTRAST_FRAMES))


def _open_network(path: Path) -> Any:
    network = session(path)
    if network.get_modelmeta().custom_metadata_map.get(FORMAT_KEY) != str(FORMAT_VERSION):
        cause = "not a drum network that this drumbeam knows; upgrade, or run `drumbeam train`"
        raise BadFileError(str(path), cause)
    return network


def activations_of(spectrogram: Rows, *, weights: Path | None = None) -> Activations:
    """Run the network in overlapping chunks, whose places don't change the result."""
    network = _open_network(weights or weights_path(WEIGHTS))
    frames = len(spectrogram)
    onsets, velocities, range_power = np.zeros((3, frames, len(DRUMS)), np.float32)
    drum_power, rest_power = np.zeros((2, frames), np.float32)

    def masks() -> Iterator[Floats]:
        wide = chunks(frames, _CHUNK_FRAMES, margin=_NETWORK_FRAMES + _INPUT_FRAMES)
        narrow = chunks(frames, _CHUNK_FRAMES, margin=_NETWORK_FRAMES)
        for outer, inner in zip(wide, narrow, strict=True):
            power = spectrogram[outer.read]
            seen = slice(inner.read_start - outer.read_start, inner.read_stop - outer.read_start)
            level, contrast = (bands[None, seen] for bands in network_input(power))
            outputs = network.run(None, {"levelled": level, "contrast": contrast})
            here = slice(inner.start, inner.stop)
            onsets[here], velocities[here], mask = (out[0, inner.keep] for out in outputs)
            drums = mask * power[outer.keep]
            drum_power[here], range_power[here] = drums.sum(axis=1), drums @ _IN_RANGE
            rest_power[here] = np.einsum("fb,fb->f", 1 - mask, power[outer.keep])
            yield mask

    mask = collect(masks(), BANDS)
    return Activations(onsets, velocities, mask, drum_power, rest_power, range_power)
