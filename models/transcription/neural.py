"""The default method: the peaks of the drum network's onset curves."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..audio.spectrogram import FRAME_RATE_HZ
from ..core.arrays import Floats, Ints
from ..core.errors import UsageError
from ..core.hits import ARTICULATION_DRUMS, ARTICULATIONS, Hits
from ..weights import weights_path, weights_version
from .method import Analysis, Transcriber
from .network import WEIGHTS, Activations
from .recording import Recording
from .repeats import given_repeats

THRESHOLD = 0.4

_APART_FRAMES = 3
_FAINTEST = 0.12
_CONTEXT_S = 4.0
_SURE = 0.7
_SURE_NEIGHBOURS = 4
_LONE_THRESHOLD = 0.8
# With this, velocities vary as much as the true ones do on validation mixes.
_VELOCITY_PER_DB = 1.5
_PEAK_PICKING_VERSION = 3


def sure_hits_near(hits: Hits, times_s: Floats, sure: float = _SURE) -> Ints:
    """How many hits with a confidence over `sure` lie within 4 s of each time."""
    sure_s = hits.times_s[hits.confidences > sure]
    after, before = (np.searchsorted(sure_s, times_s + side * _CONTEXT_S) for side in (1, -1))
    return after - before


def _velocities(activations: Activations, frames: Ints, drums: Ints) -> Floats:
    """The network's velocities, moved by each hit's level against its drum's within 4 s.

    The network alone stays too near the mean, because it can't know how a kit was mixed.
    """
    # A hit is loudest once the window has moved over its attack.
    loudest = np.minimum(frames + 1, len(activations.onsets) - 1)
    level_db = 10 * np.log10(activations.range_power[loudest, drums].astype(np.float64) + 1e-20)
    reach = round(_CONTEXT_S * FRAME_RATE_HZ)
    places = frames + drums * (len(activations.onsets) + 2 * reach)
    order = np.argsort(places)
    first, last = (np.searchsorted(places[order], places + side * reach) for side in (-1, 1))
    sums = np.append(0, np.cumsum(level_db[order]))
    above_db = np.clip(level_db - (sums[last] - sums[first]) / (last - first), -15, 15)
    velocities: Floats = 127 * activations.velocities[frames, drums] + _VELOCITY_PER_DB * above_db
    return velocities


def _articulation_logits(activations: Activations, times_s: Floats) -> Floats:
    """The logits at each time, which lies between two frames; 0 from a model that has none."""
    if activations.articulations is None:
        return np.zeros((len(times_s), len(ARTICULATIONS)), np.float32)
    share, frames = np.modf(times_s * FRAME_RATE_HZ)
    pairs = np.add.outer((0, 1), frames.astype(int))
    before, after = activations.articulations.take(pairs, axis=0, mode="clip")
    logits: Floats = before + share.astype(np.float32)[:, None] * (after - before)
    return logits


def _peaks(curves: Floats, lowest: float) -> tuple[Ints, Ints, Floats]:
    """The frame and drum of each peak over `lowest`, and its time to a fraction of a frame."""
    frames, drums = np.nonzero(curves > lowest)
    steps = np.arange(-_APART_FRAMES, _APART_FRAMES + 1)
    around = np.pad(curves, ((_APART_FRAMES, _APART_FRAMES), (0, 0)))[
        frames[:, None] + _APART_FRAMES + steps, drums[:, None]
    ]
    peaks = around.argmax(axis=1) == _APART_FRAMES
    before, top, after = around[peaks, _APART_FRAMES - 1 : _APART_FRAMES + 2].T
    vertex = 0.5 * (after - before) / ((top - before) + (top - after))
    times_s = np.maximum(frames[peaks] + vertex.astype(np.float64), 0) / FRAME_RATE_HZ
    return frames[peaks], drums[peaks], np.round(times_s, 4)


def pick_hits(
    activations: Activations, *, threshold: float = THRESHOLD, repeats: bool = True
) -> Hits:
    """The peaks whose probability, given the part's `repeats` around them, is over `threshold`.

    A peak that is far from any drumming must be much higher: most such peaks are a plucked
    string or a consonant.
    """
    curves = activations.onsets
    frames, drums, times_s = _peaks(curves, min(threshold, _FAINTEST) if repeats else threshold)
    probabilities, logits = curves[frames, drums], _articulation_logits(activations, times_s)
    if repeats:
        probabilities, logits = given_repeats(curves, frames, drums, logits)
    kept = probabilities > threshold
    frames, drums = frames[kept], drums[kept]
    own_logits = np.where(drums[:, None] == ARTICULATION_DRUMS, logits[kept], -np.inf)
    hits = Hits.from_arrays(
        times_s[kept],
        drums,
        _velocities(activations, frames, drums),
        probabilities[kept],
        None if activations.articulations is None else own_logits.argmax(axis=1),
    )
    in_company = sure_hits_near(hits, hits.times_s) >= _SURE_NEIGHBOURS
    return hits[in_company | (hits.confidences > _LONE_THRESHOLD)]


@dataclass(frozen=True)
class NeuralTranscriber(Transcriber):
    """A small convolutional network. A lower `threshold` gives more hits, and more false ones."""

    name = "neural"
    speed = 150.0

    threshold: float = THRESHOLD
    model: Path | None = None
    """A file made by `drumbeam train`, in place of the shipped one."""

    def __post_init__(self) -> None:
        if not 0 < self.threshold < 1:
            raise UsageError(f"method neural: threshold={self.threshold} is not between 0 and 1")
        if self.model is not None and not self.model.is_file():
            raise UsageError(f"{self.model}: there is no such model file")

    @property
    def version(self) -> str:
        return f"{_PEAK_PICKING_VERSION}.{weights_version(self.model or weights_path(WEIGHTS))}"

    def extract_features(self, analysis: Analysis) -> Analysis:
        _ = analysis.recording.spectrogram
        return analysis

    def classify(self, analysis: Analysis) -> Hits:
        hits = pick_hits(self.activations(analysis.recording), threshold=self.threshold)
        return hits[hits.times_s < analysis.audio.duration_s]

    def activations(self, recording: Recording) -> Activations:
        return recording.activations(self.model)
