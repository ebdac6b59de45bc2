"""The Beam graph of `separate`: from batches of files to their folders of stems."""

from dataclasses import dataclass
from typing import Any

import apache_beam as beam

from ...models.io.file_systems import storage_for, storage_options
from ...models.io.storage import Storage
from ...models.separation.request import StemRequest
from ...transforms.decode_audio import DecodeAudio
from ...transforms.separate_drums import SeparateDrums
from ...transforms.steps import add_step
from ...transforms.task import Outcome, Report
from ...transforms.track import Track
from .plan import failure_note, note_failure


@dataclass(frozen=True)
class SeparateGraph:
    out: str
    request: StemRequest

    def __call__(self, batches: Any, report: Report) -> Any:
        out, request = self.out, self.request
        tracks = (
            batches
            | DecodeAudio(mono=False, cue_sheets=request.hits is None)
            | SeparateDrums(
                out, request.separator, parts=request.parts, kit=request.kit, hits=request.hits
            )
        )
        storage = storage_for(out, storage_options(batches.pipeline.options))
        return add_step(tracks, "ReportOutcomes", _ReportOutcomes(out, storage, report))


class _ReportOutcomes(beam.DoFn):
    def __init__(self, out: str, storage: Storage, report: Report) -> None:
        self._out, self._storage, self._report = out, storage, report

    def start_bundle(self) -> None:
        self._parts: list[Outcome] = []

    def process(self, track: Track) -> None:
        self._parts.append(track.outcome())
        if not track.ends_file:
            return
        outcome, self._parts = Outcome.of_file(self._parts), []
        if track.task and (target := track.task.stems):
            if outcome.error is None:
                self._storage.delete(failure_note(self._out, target.record))
            elif not outcome.transient:
                note_failure(self._out, target, outcome.error, self._storage)
        self._report([outcome])
