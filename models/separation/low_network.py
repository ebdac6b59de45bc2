"""Run the network that separates the drums under 700 Hz, where most of their energy lies."""

from collections.abc import Iterator

import numpy as np

from ..audio.spectrogram import FRAME_RATE_HZ
from ..core.arrays import Floats, Rows, collect, padded
from ..transcription.network import input_chunks
from ..weights import weights_path
from ..weights.inference import checked_session

WEIGHTS = "low_drums.onnx"
FORMAT_KEY = "drumbeam.low_drums"
FORMAT_VERSION = 1

LOW_RATE_HZ = 1600
LOW_HOP_SAMPLES = LOW_RATE_HZ // FRAME_RATE_HZ
FRAMES_PER_STEP = 4

_CHUNK_FRAMES = 750 * FRAMES_PER_STEP
_MARGIN_FRAMES = 42 * FRAMES_PER_STEP


def low_drums(wave: Rows, spectrogram: Rows) -> Rows:
    """The drums in a (samples, 1) wave at the low rate, given the mix's band spectrogram."""
    network = checked_session(
        weights_path(WEIGHTS), {FORMAT_KEY: str(FORMAT_VERSION)}, "low network"
    )

    def blocks() -> Iterator[Floats]:
        for chunk, inputs in input_chunks(spectrogram, _CHUNK_FRAMES, _MARGIN_FRAMES):
            rows = padded(wave, *(LOW_HOP_SAMPLES * n for n in (chunk.read_start, chunk.read_stop)))
            scale = np.sqrt(inputs.level)
            # Silence at both ends lets the network's windows overlap fully on the first sample.
            ends = (FRAMES_PER_STEP, FRAMES_PER_STEP + -len(scale) % FRAMES_PER_STEP), (0, 0)
            feed = {
                "wave": np.pad(rows.reshape(len(scale), -1) / scale, ends).reshape(1, -1),
                "levelled": np.pad(inputs.levelled, ends, "edge")[None],
                "contrast": np.pad(inputs.contrast, ends, "edge")[None],
            }
            drums = network.run(None, feed)[0].reshape(-1, LOW_HOP_SAMPLES)[FRAMES_PER_STEP:]
            yield (drums[chunk.keep] * scale[chunk.keep]).reshape(-1, 1)

    return collect(blocks(), 1)
