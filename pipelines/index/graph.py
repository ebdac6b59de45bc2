"""The Beam graph of `index`: from batches of files to rows of the catalogue."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.audio.signal import ANALYSIS_RATE_HZ, Audio
from ...models.catalogue.analysis_cache import AnalysisCache
from ...models.catalogue.analyzer import analyzer_of
from ...models.catalogue.features import FeatureFolder
from ...models.core.bpm_range import BpmRange
from ...models.core.errors import DrumbeamError
from ...models.transcription.method import Analysis, Transcriber
from ...models.transcription.recording import Recording
from ...transforms.decode_audio import DecodeAudio
from ...transforms.describe_rhythm import DescribeRhythm
from ...transforms.task import Report
from ...transforms.track import Track
from ...transforms.transcribe import ClassifyHits, DetectOnsets, EnhanceDrums, ExtractFeatures
from ...transforms.write_catalogue import IndexRun, WriteCatalogue


@dataclass(frozen=True)
class IndexGraph:
    out: str
    generation: int
    method: Transcriber
    bpm_range: BpmRange | None
    cache: AnalysisCache | None
    features: FeatureFolder | None
    stems: str | None

    def __call__(self, batches: Any, report: Report) -> Any:
        method = self.method
        run = IndexRun(self.generation, analyzer_of(method, self.bpm_range), report)
        tracks = (
            batches
            | DecodeAudio(mono=not method.stereo, cache=self.cache)
            | EnhanceDrums(method)
            | DetectOnsets(method)
            | ExtractFeatures(method)
            | ClassifyHits(method)
        )
        if self.features:
            from ...transforms.write_features import WriteFeatures

            tracks |= WriteFeatures(self.features, method)
        if self.stems:
            from ...transforms.separate_drums import SeparateDrums

            tracks |= SeparateDrums(self.stems)
        return tracks | DescribeRhythm(bpm_range=self.bpm_range) | WriteCatalogue(self.out, run=run)


def check_models(method: Transcriber) -> None:
    """Analyse a moment of silence, so that a broken model stops the run before it starts."""
    silence = Recording(Audio.from_array(np.zeros(ANALYSIS_RATE_HZ // 2), ANALYSIS_RATE_HZ))
    track = Track("silence", analysis=Analysis(silence))
    if (track := DescribeRhythm().run(ClassifyHits(method).run(track))).transient:
        raise DrumbeamError(track.error)
