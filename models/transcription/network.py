"""Run the drum network over a band spectrogram of any length."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..audio.levels import LEVEL_FRAMES, levelled, moving_level, moving_mean
from ..audio.spectrogram import BANDS, FRAME_RATE_HZ, band_centres_hz
from ..core.arrays import Chunk, Floats, Rows, chunks, collect, row_sums
from ..core.hits import ARTICULATIONS, DRUMS
from ..weights import weights_path
from ..weights.inference import checked_session, session

WEIGHTS = "drums.onnx"
FORMAT_KEY = "drumbeam.drums"
FORMAT_VERSION = 2
# Format 1 has only these outputs: onsets, velocities and the mask.
_FORMAT_1_OUTPUTS = 3

FRAMES_PER_STEP = 2

_CONTRAST_FRAMES = FRAME_RATE_HZ
# The network sees 1.4 s to each side, and 0.2 s more for articulations. Its input depends on
# another 4 s.
_NETWORK_FRAMES = 82 * FRAMES_PER_STEP
_INPUT_FRAMES = LEVEL_FRAMES + _CONTRAST_FRAMES
_CHUNK_FRAMES = 60 * FRAME_RATE_HZ

_RANGES_HZ = np.array([(0, 130), (150, 3000), (7000, 20_000), (70, 400), (3000, 20_000)])
_IN_RANGE = (np.diff(band_centres_hz()[:, None, None] < _RANGES_HZ)[..., 0]).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Activations:
    """The drum network's predictions for each frame of the band spectrogram."""

    onsets: Floats
    """(frames, drums): the probability that a hit starts here."""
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
    articulations: Floats | None = None
    """(frames, articulations): logits, to compare within one drum. None from a format 1 model."""


class Inputs(NamedTuple):
    """Band powers, their `moving_level`, and their `network_input`."""

    power: Floats
    level: Floats
    levelled: Floats
    contrast: Floats


def network_input(power: Floats, level: Floats | None = None) -> tuple[Floats, Floats]:
    """The levelled bands, and each one's contrast with its own mean over the 2 s around it."""
    bands = levelled(power, level)
    return bands, 2 * (bands - moving_mean(bands, _CONTRAST_FRAMES))


def input_chunks(spectrogram: Rows, size: int, margin: int) -> Iterator[tuple[Chunk, Inputs]]:
    """Overlapping chunks, each with the inputs that the whole would give for `chunk.read`."""
    wide = chunks(len(spectrogram), size, margin=margin + _INPUT_FRAMES)
    for outer, chunk in zip(wide, chunks(len(spectrogram), size, margin=margin), strict=True):
        power = spectrogram[outer.read]
        seen = slice(chunk.read_start - outer.read_start, chunk.read_stop - outer.read_start)
        level = moving_level(power)
        arrays = (power, level, *network_input(power, level))
        yield chunk, Inputs(*(array[seen] for array in arrays))


def _in_steps(frames: Floats) -> Floats:
    """A batch of one, with the last frame repeated to fill the last step."""
    lacking = -len(frames) % FRAMES_PER_STEP
    return (np.pad(frames, ((0, lacking), (0, 0)), "edge") if lacking else frames)[None]


def activations_of(spectrogram: Rows, *, weights: Path | None = None) -> Activations:
    """Run the network in overlapping chunks, whose places don't change the result."""
    path = weights or weights_path(WEIGHTS)
    version = 1 if len(session(path).get_outputs()) == _FORMAT_1_OUTPUTS else FORMAT_VERSION
    network = checked_session(path, {FORMAT_KEY: str(version)}, "drum network")
    frames = len(spectrogram)
    articulations = None if version == 1 else np.zeros((frames, len(ARTICULATIONS)), np.float32)
    onsets, velocities, range_power = np.zeros((3, frames, len(DRUMS)), np.float32)
    drum_power, rest_power = np.zeros((2, frames), np.float32)

    def masks() -> Iterator[Floats]:
        for chunk, inputs in input_chunks(spectrogram, _CHUNK_FRAMES, _NETWORK_FRAMES):
            feed = {"levelled": _in_steps(inputs.levelled), "contrast": _in_steps(inputs.contrast)}
            here, power = slice(chunk.start, chunk.stop), inputs.power[chunk.keep]
            outputs = [output[0, chunk.keep] for output in network.run(None, feed)]
            onsets[here], velocities[here], mask = outputs[:_FORMAT_1_OUTPUTS]
            if articulations is not None:
                articulations[here] = outputs[_FORMAT_1_OUTPUTS]
            drums = mask * power
            drum_power[here], range_power[here] = row_sums(drums), drums @ _IN_RANGE
            rest_power[here] = row_sums(np.subtract(power, drums, out=drums))
            yield mask

    mask = collect(masks(), BANDS)
    return Activations(onsets, velocities, mask, drum_power, rest_power, range_power, articulations)
