"""The work of the `separate` job: batches of files whose folders are already chosen."""

import errno
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import apache_beam as beam

from ..models.outcome import Outcome
from ..models.separation.request import StemRequest
from ..models.separation.stem_folder import StemTarget, write_stems
from ..models.storage import FileInfo, Storage
from .decode_audio import DecodeAudio
from .file_systems import storage_for
from .track import Track

# Every later file would fail in the same way.
_ENDS_THE_JOB = {errno.ENOSPC, errno.EDQUOT, errno.EROFS}


class StemJob(NamedTuple):
    file: FileInfo
    target: StemTarget
    failure_note: str

    @property
    def path(self) -> str:
        return self.file.path

    @property
    def size(self) -> int:
        return self.file.size

    def note_failure(self, cause: str, storage: Storage) -> None:
        """Keep later runs from trying the file again until it changes."""
        storage.write(self.failure_note, json.dumps({"source": self.path, "error": cause}).encode())


class SeparateBatch(beam.DoFn):
    def __init__(self, request: StemRequest, options: Mapping[str, Any]) -> None:
        self._request, self._options = request, options

    def process(self, batch: Sequence[StemJob]) -> Iterator[list[Outcome]]:
        yield [self._separate(job) for job in batch]

    def _separate(self, job: StemJob) -> Outcome:
        storage = storage_for(job.target.folder, self._options)
        track = DecodeAudio(mono=False).placed(self._options).run(Track.of(job.file))
        if track.error is None:
            try:
                track = track.warned(
                    *write_stems(track.decoded, job.target, self._request, storage)
                )
            except Exception as error:
                if isinstance(error, OSError) and error.errno in _ENDS_THE_JOB:
                    raise
                track = track.failed(error)
        if track.error is None:
            storage.delete(job.failure_note)
        elif not track.transient:
            job.note_failure(track.error, storage)
        duration_s = track.columns.get("duration_s", 0.0)
        return Outcome(job.path, duration_s, track.error, track.warnings, track.transient)
