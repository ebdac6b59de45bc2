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
from ...transforms.task import Report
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
            | DecodeAudio(mono=False)
            | SeparateDrums(
                out, request.separator, parts=request.parts, kit=request.kit, hits=request.hits
            )
        )
        storage = storage_for(out, storage_options(batches.pipeline.options))
        return add_step(tracks, "ReportOutcomes", _ReportOutcomes(out, storage, report))


class _ReportOutcomes(beam.DoFn):
    def __init__(self, out: str, storage: Storage, report: Report) -> None:
        self._out, self._storage, self._report = out, storage, report

    def process(self, track: Track) -> None:
        if track.task and (target := track.task.stems):
            if track.error is None:
                self._storage.delete(failure_note(self._out, target.record))
            elif not track.transient:
                note_failure(self._out, target, track.error, self._storage)
        self._report([track.outcome()])
