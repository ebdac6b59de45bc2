"""Try the models on a made-up beat before a job starts, so that no file is blamed for them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...models.audio.signal import ANALYSIS_RATE_HZ, Audio
from ...models.catalogue.analyzer import analyzer_of
from ...models.core.errors import DrumbeamError
from ...models.core.hits import Hits
from ...models.core.metre import Metre
from ...models.transcription.method import Analysis, Transcriber
from ...models.transcription.neural import NeuralTranscriber
from ...models.transcription.recording import Recording
from ...models.weights import FOLDER_VARIABLE

if TYPE_CHECKING:
    from ...models.separation.request import StemRequest

_BEAT_S = 0.5
_checked_analyzers: set[str] = set()


def _beat(beats: int) -> tuple[Recording, Hits]:
    """Kicks and snares in turn, in stereo."""
    time_s = np.arange(round(_BEAT_S * ANALYSIS_RATE_HZ))[:, None] / ANALYSIS_RATE_HZ
    kick = np.sin(2 * np.pi * 60 * time_s).repeat(2, axis=1)
    snare = np.random.default_rng(0).uniform(-1, 1, kick.shape)
    pair = np.concatenate([0.5 * np.exp(-20 * time_s) * drum for drum in (kick, snare)])
    audio = Audio.from_array(np.tile(pair, (beats // 2, 1)), ANALYSIS_RATE_HZ)
    return Recording(audio), Hits.from_arrays(_BEAT_S * np.arange(beats), np.arange(beats) % 2)


@contextmanager
def _blaming_the_models() -> Iterator[None]:
    try:
        yield
    except (DrumbeamError, OSError):
        raise
    except Exception as error:  # An array of the wrong shape can raise anything.
        advice = "check the method's parameters and model file, or install drumbeam again"
        if folder := os.environ.get(FOLDER_VARIABLE):
            names = ", ".join(sorted(path.name for path in Path(folder).iterdir())[:20])
            advice = f"mend the models in {folder} ({names}), or unset {FOLDER_VARIABLE}"
        cause = f"a model is broken: it fails on a test sound ({type(error).__name__}: {error})"
        raise DrumbeamError(f"{cause}; {advice}") from error


def check_analysis(method: Transcriber) -> None:
    """Run every model of a row, also those that only a track with drums and bars comes to."""
    from ...models.catalogue.analyze import hit_columns
    from ...models.descriptors.describe import describe, played_columns
    from ...models.descriptors.style import find_style

    if (analyzer := analyzer_of(method)) in _checked_analyzers:
        return
    recording, hits = _beat(10)
    metre = Metre(60 / _BEAT_S, 1.0, hits.times_s, hits.times_s[::4], 4)
    with _blaming_the_models():
        hit_columns(method, method.extract_features(Analysis(recording)))
        if describe(recording, method.activations(recording), hits)["pattern"] is None:
            find_style(played_columns(hits, metre, recording.duration_s))
    _checked_analyzers.add(analyzer)


def check_separation(request: "StemRequest") -> None:
    recording, hits = _beat(2)
    with _blaming_the_models():
        request.separator.separate(recording, hits if request.separator.informed else None)
        if request.hits is None and (request.parts or request.kit):
            NeuralTranscriber().transcribe(recording)
