"""The Beam graph of `index`: from batches of files to rows of the catalogue."""

from dataclasses import dataclass
from typing import Any

from ...models.catalogue.analysis_cache import AnalysisCache
from ...models.catalogue.analyzer import analyzer_of
from ...models.catalogue.features import FeatureFolder
from ...models.core.bpm_range import BpmRange
from ...models.transcription.method import Transcriber
from ...transforms.decode_audio import DecodeAudio
from ...transforms.describe_rhythm import DescribeRhythm
from ...transforms.task import Report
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
