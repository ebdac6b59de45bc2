"""Run the beat network over a band spectrogram of any length."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints, Rows, chunks, padded, row_sums
from ..core.errors import BadFileError
from ..core.odds import expit
from ..weights.inference import checked_session
from .beat_features import FIRST_FRAME_S, FRAME_RATE_HZ, POOLING, TOP_HZ, beat_features, low_passed

WEIGHTS = "beats.onnx"
FORMAT_VERSION = 2
FRAMES_PER_STEP = 8
TEMPOS_BPM = np.geomspace(45, 240, 47)

# The highest frequency that a network of each format reads.
_TOP_HZ_OF_FORMAT = {"1": math.inf, "2": TOP_HZ}
# Silence at both ends lets a beat on the very first sample be found like any other.
_LEAD_FRAMES = 2 * FRAMES_PER_STEP
_CHUNK_FRAMES = 1024 * FRAMES_PER_STEP
# What lies more than 10 s away has next to no effect on the network.
_MARGIN_FRAMES = 64 * FRAMES_PER_STEP


@dataclass(frozen=True, eq=False)
class BeatCurves:
    """The beat network's predictions. A step is FRAMES_PER_STEP frames."""

    beat: Floats
    """(frames,): the log odds of a beat."""
    downbeat: Floats
    """(frames,): the log odds that a beat here starts a bar."""
    power: Floats
    """(frames,): the mean square of the sound."""
    pulse: Floats
    """(steps,): the log odds that the sound has a pulse."""
    tempo: Floats
    """(steps, tempos): the probability of each of TEMPOS_BPM."""

    def beat_probabilities(self, times_s: Floats) -> Floats:
        """The probability of a beat at the frame nearest to each time."""
        return expit(self.beat.take(frames_at(times_s), mode="clip"))


def seconds_at(frames: Floats) -> Floats:
    """The times of places on the curves."""
    return (frames - _LEAD_FRAMES) / FRAME_RATE_HZ + FIRST_FRAME_S


def frames_at(times_s: Floats) -> Ints:
    """The frames of the curves that lie nearest to some times."""
    frames: Ints = np.rint((times_s - FIRST_FRAME_S) * FRAME_RATE_HZ).astype(int) + _LEAD_FRAMES
    return frames


def calibration_of(weights: Path) -> Floats:
    """The model's logistic coefficients that turn evidence into a confidence."""
    return np.array(json.loads(_metadata(_network(weights))["calibration"]))


def beat_curves(spectrogram: Rows, weights: Path) -> BeatCurves:
    """Run the network in overlapping chunks."""
    network = _network(weights)
    top_hz = _TOP_HZ_OF_FORMAT[_metadata(network)["drumbeam.format_version"]]
    steps = -(-(len(spectrogram) // POOLING + 2 * _LEAD_FRAMES) // FRAMES_PER_STEP)
    parts = []
    for chunk in chunks(steps * FRAMES_PER_STEP, _CHUNK_FRAMES, margin=_MARGIN_FRAMES):
        start, stop = (POOLING * (at - _LEAD_FRAMES) for at in (chunk.read_start, chunk.read_stop))
        fine = padded(spectrogram, start, stop)
        power = (fine[::2] + fine[1::2]) / 2
        outputs = network.run(None, {"features": beat_features(low_passed(power, top_hz))[None]})
        beat, downbeat, pulse, tempo = (output[0] for output in outputs)
        keep = chunk.keep
        kept = slice(keep.start // FRAMES_PER_STEP, keep.stop // FRAMES_PER_STEP)
        parts.append((beat[keep], downbeat[keep], row_sums(power[keep]), pulse[kept], tempo[kept]))
    return BeatCurves(*map(np.concatenate, zip(*parts, strict=True)))


def _metadata(network: Any) -> dict[str, str]:
    return dict(network.get_modelmeta().custom_metadata_map)


def _network(weights: Path) -> Any:
    network = checked_session(weights, {"drumbeam.model": "beats"}, "beat network")
    if (version := _metadata(network).get("drumbeam.format_version")) not in _TOP_HZ_OF_FORMAT:
        cause = f"its format version is {version}; upgrade drumbeam, or run `drumbeam train beats`"
        raise BadFileError(str(weights), cause)
    return network
