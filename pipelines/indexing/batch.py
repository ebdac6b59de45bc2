"""The worker's part of `index`: a batch of files goes through the stages and becomes a shard."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import apache_beam as beam
import numpy as np

from ...models.analysis import Analysis
from ...models.audio.signal import ANALYSIS_RATE_HZ, Audio
from ...models.catalogue.features import FeatureFolder
from ...models.catalogue.recall import Memory
from ...models.catalogue.shards import ShardFolder
from ...models.errors import DrumbeamError
from ...models.outcome import Outcome
from ...models.transcription.method import TRANSCRIBERS, Transcriber
from ...transforms.decode_audio import DecodeAudio
from ...transforms.describe_rhythm import DescribeRhythm
from ...transforms.stage import Joined, ReleaseAudio, Stage
from ...transforms.track import Track
from ...transforms.transcribe import ClassifyHits, DetectOnsets, EnhanceDrums, ExtractFeatures
from ...transforms.write_catalogue import RowBuffer
from .task import Task

if TYPE_CHECKING:
    from ...models.separation.request import StemRequest
    from ...models.separation.stem_folder import StemTarget


class _RecallOrDecode(DecodeAudio):
    """Take the row of a file with the same audio, if there is one, with this file's own tags."""

    def __init__(self, memory: Memory) -> None:
        super().__init__()
        self._memory = memory

    def read(self, track: Track, path: Path) -> Track:
        fingerprint = track.columns["fingerprint"]
        if fingerprint and (row := self._memory.recall(fingerprint)):
            track = track.warned(*row["warnings"] or ())
            return replace(track, columns={**row, **track.columns}, reused=True)
        return super().read(track, path)


class _SaveFeatures(Stage):
    needs_channels = True

    def __init__(self, folder: FeatureFolder, method: Transcriber) -> None:
        super().__init__()
        self._folder = folder
        self._method = method

    def process(self, track: Track) -> Track:
        analysis = self._method.extract_features(track.decoded)
        if analysis.features is None:
            analysis = TRANSCRIBERS.create("svm").extract_features(Analysis(analysis.audio))
        assert track.info and analysis.onsets_s is not None and analysis.features
        self._folder.write(track.info, analysis.onsets_s, analysis.features)
        return track


class _SaveStems(Stage):
    needs_channels = True

    def __init__(self, target: "StemTarget", request: "StemRequest") -> None:
        super().__init__()
        self._target = target
        self._request = request

    def process(self, track: Track) -> Track:
        from ...models.separation.stem_folder import write_stems

        storage = self.storage(self._target.folder)
        return track.warned(*write_stems(track.decoded, self._target, self._request, storage))


@dataclass(frozen=True)
class Recipe:
    """All that the batches of one run share."""

    folder: ShardFolder
    generation: int
    method: Transcriber
    analyzer: str
    memory: Memory | None
    stems: "StemRequest | None"
    features: FeatureFolder | None
    storage_options: Mapping[str, Any]

    def check(self) -> None:
        """Analyse a moment of silence, so that a broken model stops the run before it starts."""
        silence = Audio.from_array(np.zeros(ANALYSIS_RATE_HZ // 2), ANALYSIS_RATE_HZ)
        stages = Joined([ClassifyHits(self.method), DescribeRhythm()])
        track = stages.run(Track("silence", analysis=Analysis(silence)))
        if track.transient:
            raise DrumbeamError(track.error)

    def stages(self, task: Task) -> Stage:
        exports: list[Stage] = []
        if task.needs_features and self.features:
            exports.append(_SaveFeatures(self.features, self.method))
        if task.stems and self.stems:
            exports.append(_SaveStems(task.stems, self.stems))
        first = _RecallOrDecode(self.memory) if self.memory and not exports else DecodeAudio()
        if task.needs_row:
            steps = EnhanceDrums, DetectOnsets, ExtractFeatures, ClassifyHits
            stages = [first, *(step(self.method) for step in steps), *exports, DescribeRhythm()]
        else:
            stages = [first, *exports, ReleaseAudio()]
        return Joined(stages).placed(self.storage_options)

    def enter(self, track: Track, task: Task, rows: RowBuffer) -> Outcome:
        """Give a finished track its row."""
        if task.needs_row:
            if track.error is not None:
                track = track.adding(analyzer=self.analyzer)
                track = replace(track, transient=track.transient or task.has_good_row)
            track = rows.add(track)
        duration_s = track.columns.get("duration_s") or 0.0
        return Outcome(
            track.source, duration_s, track.error, track.warnings, track.transient, track.reused
        )


class IndexBatch(beam.DoFn):
    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe

    def process(self, tasks: Sequence[Task]) -> Iterator[list[Outcome]]:
        recipe = self._recipe
        rows = RowBuffer(recipe.folder, recipe.generation)
        try:
            outcomes = [
                recipe.enter(recipe.stages(task).run(Track.of(task.file)), task, rows)
                for task in tasks
            ]
        except KeyboardInterrupt:
            with suppress(OSError):
                rows.flush()
            raise
        rows.flush()
        yield outcomes
