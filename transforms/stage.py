"""What all stages share: tracks in, tracks out, and no failure that stops the rest."""

import copy
import errno
import logging
import pickle
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import apache_beam as beam
from apache_beam.coders.typecoders import registry
from apache_beam.metrics.metric import Metrics

from ..models.core.errors import BadFileError, DrumbeamError
from ..models.io.file_systems import storage_for, storage_options
from ..models.io.storage import FileInfo, Storage
from .steps import add_step
from .task import Task
from .track import Track

_log = logging.getLogger(__name__)
# Every later file would fail in the same way.
_ENDS_A_JOB = {errno.ENOSPC, errno.EDQUOT, errno.EROFS}


def count(name: str, amount: int = 1) -> None:
    """Add to one of Beam's counters in the namespace `drumbeam`."""
    Metrics.counter("drumbeam", name).inc(amount)


def _raise_if_it_ends_a_job(error: Exception, source: str) -> None:
    """A full disk, or a broken file that is not the track's, which can only be a model."""
    if isinstance(error, OSError) and error.errno in _ENDS_A_JOB:
        place = error.filename or tempfile.gettempdir()
        advice = "make room there" if error.errno != errno.EROFS else "make it writable"
        raise OSError(error.errno, f"{error.strerror}; {advice} and run again", place) from error
    if isinstance(error, BadFileError) and error.source != source:
        raise error


class Stage(beam.PTransform):  # type: ignore[type-arg]
    """A transform from tracks, paths or lists of them to tracks. A subclass writes `process`."""

    needs_channels = False
    """Whether it needs the sound at the file's own rate and channels."""
    releases_audio = False
    """Whether the tracks that it gives no longer hold their sound."""

    _storage_options: Mapping[str, Any] | None = None

    def process(self, track: Track) -> Track:
        """Do the stage's work on a track that has not failed."""
        raise NotImplementedError

    def is_needed(self, task: Task) -> bool:
        """Whether it has a part in the outputs that a job's file lacks."""
        return task.needs_row

    def run(self, track: Track) -> Track:
        """`process`, with its counters, and with any error turned into a failed track."""
        if (
            track.error is not None
            or track.reused
            or (track.task and not self.is_needed(track.task))
        ):
            return track
        name = type(self).__name__
        try:
            track = self.process(track)
        except Exception as error:
            if track.task:
                _raise_if_it_ends_a_job(error, track.source)
            if not isinstance(error, DrumbeamError | OSError | MemoryError):
                _log.warning("%s failed on %r", name, track.source, exc_info=True)
            track = track.failed(error)
        count(f"{name}.tracks" if track.error is None else f"{name}.failed")
        return track

    def outputs(self, track: Track) -> Iterator[Track]:
        """What goes on to the next stage: the result of `run`, unless the stage divides it."""
        yield self.run(track)

    def placed(self, options: Mapping[str, Any] | None, later: Sequence["Stage"] = ()) -> Self:
        """A copy that knows the options of the object stores, and the stages joined after it."""
        stage = copy.copy(self)
        stage._storage_options = options
        return stage

    def storage(self, path: str) -> Storage:
        return storage_for(path, self._storage_options)

    def expand(self, elements: Any) -> Any:
        stage = self.placed(storage_options(elements.pipeline.options))
        return add_step(elements, "Run", _RunStage(stage), Track)

    def __or__(self, right: Any) -> Any:
        if isinstance(right, Stage):
            return Joined([self, right])
        if isinstance(right, Sink):
            return beam.PTransform.__or__(Joined([self, ReleaseAudio()]), right)
        return beam.PTransform.__or__(self, right)


class Sink(beam.PTransform):  # type: ignore[type-arg]
    """A transform that takes tracks and has no use for their sound."""


class ReleaseAudio(Stage):
    releases_audio = True

    def process(self, track: Track) -> Track:
        return replace(track, analysis=None)


class Joined(Stage):
    """Stages that were joined with `|` before they were applied, so each knows what follows."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        super().__init__()
        self.stages: list[Stage] = [
            part
            for stage in stages
            for part in (stage.stages if isinstance(stage, Joined) else [stage])
        ]

    def default_label(self) -> str:
        return "+".join(stage.label for stage in self.stages)

    def placed(self, options: Mapping[str, Any] | None, later: Sequence[Stage] = ()) -> Self:
        stages = self.stages
        return type(self)(
            [stage.placed(options, [*stages[at + 1 :], *later]) for at, stage in enumerate(stages)]
        )

    def expand(self, elements: Any) -> Any:
        joined = self.placed(storage_options(elements.pipeline.options))
        for number, stage in enumerate(joined.stages, 1):
            elements = elements | f"{number} {stage.label}" >> stage
        return elements

    def run(self, track: Track) -> Track:
        for stage in self.stages:
            track = stage.run(track)
        return track


class _RunStage(beam.DoFn):
    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    def process(self, element: Any) -> Iterator[Track]:
        if isinstance(element, FileInfo) or not isinstance(element, list | tuple):
            yield from self._stage.outputs(Track.of(element))
            return
        for number, item in enumerate(element, 1):
            track = replace(Track.of(item), ends_batch=number == len(element))
            yield from self._stage.outputs(track)


class _TrackCoder(beam.coders.Coder):
    """Without `estimate_size`, a runner pickles a track's sound just to measure it."""

    def encode(self, value: Track) -> bytes:
        return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)

    def decode(self, encoded: bytes) -> Any:
        return pickle.loads(encoded)

    def estimate_size(self, value: Track) -> int:
        audio = value.analysis.audio if value.analysis else None
        return 2**14 + (4 * len(audio) * audio.channels if audio else 0)

    def to_type_hint(self) -> type[Track]:
        return Track


registry.register_coder(Track, _TrackCoder)
