"""The first stage: from a path or URL to sound."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from ..models.audio.decode.isolated import decode_isolated
from ..models.catalogue.analysis_cache import AnalysisCache
from ..models.catalogue.analyze import audio_columns
from ..models.catalogue.contents import (
    IGNORED_SHEET,
    Contents,
    Division,
    division_by_name,
    retried,
    steady_copy,
)
from ..models.core.errors import UsageError
from ..models.core.system import reuse_freed_memory
from ..models.transcription.method import Analysis
from ..models.transcription.recording import Recording
from .stage import Stage, count
from .task import Task
from .track import Track


class DecodeAudio(Stage):
    """Read and decode each file in a watched process, again if it changes or a read fails.

    `mono=True` decodes straight to one channel at 44.1 kHz, which is quicker. By default that is
    done when the stages joined after this one have no use for the channels. An album with a cue
    sheet becomes a track for each of the sheet's, unless `cue_sheets` is False. With a `cache`, a
    file whose audio it has is not decoded, and takes the earlier analysis with its own tags.
    """

    def __init__(
        self,
        *,
        mono: bool | None = None,
        cue_sheets: bool = True,
        cache: AnalysisCache | None = None,
    ) -> None:
        super().__init__()
        if not isinstance(mono, bool | None):
            raise UsageError(f"DecodeAudio: mono={mono!r} is wrong; give True, False or None")
        self._mono, self._cue_sheets, self._cache = mono, cue_sheets, cache

    def placed(self, options: Mapping[str, Any] | None, later: Sequence[Stage] = ()) -> Self:
        stage = super().placed(options, later)
        if self._mono is None and any(other.releases_audio for other in later):
            stage._mono = not any(other.needs_channels for other in later)
        return stage

    def is_needed(self, task: Task) -> bool:
        return True

    def outputs(self, track: Track) -> Iterator[Track]:
        whole = self.run(track)
        if whole.error is not None or whole.contents is None:
            yield whole
            return
        contents, cues = whole.contents, whole.contents.tracks or (None,)
        for place, cue in enumerate(cues):
            ends_batch = whole.ends_batch and place == len(cues) - 1
            part = replace(whole, cue=cue, cached=(), ends_batch=ends_batch)
            if whole.cached:
                row = whole.cached[place]
                kept = [each for each in row["warnings"] or () if IGNORED_SHEET not in each]
                part = replace(part.warned(*kept), columns={**row, **whole.columns})
            elif cue:
                audio = whole.decoded.recording.audio.between(cue.start_s, cue.end_s)
                part = replace(part, analysis=Analysis(Recording(audio)))
                part = part.adding(duration_s=audio.duration_s)
            yield part.adding(**contents.columns(cue))

    def process(self, track: Track) -> Track:
        reuse_freed_memory()
        return retried(lambda: self._fetch(track), track.source, _count_retry)

    def _fetch(self, track: Track) -> Track:
        # From before the reading, so that any later change of the file has a later time.
        track = track.adding(analyzed_at=datetime.now(UTC))
        with steady_copy(track.source, self.storage(track.source)) as (info, path):
            track = replace(track, info=info)
            try:
                contents = Contents.read(path, track.source, self._division(track))
                track = track.adding(**contents.columns())
                return self._read(track, contents, path)
            except OSError:
                raise
            except Exception as error:
                # The row needs the file's size and time, or it would be tried again every run.
                return track.failed(error)

    def _division(self, track: Track) -> Division | None:
        if not self._cue_sheets:
            return None
        if track.task:
            return track.task.division
        return division_by_name(track.source, self.storage(track.source))

    def _read(self, track: Track, contents: Contents, path: Path) -> Track:
        """Decode a whole file from its copy on this machine, or find its rows."""
        needs_channels = track.task is not None and track.task.needs_channels
        if self._cache and not needs_channels and (rows := self._cache.find(contents)):
            count("DecodeAudio.reused")
            if rows[0]["start_s"] is None:
                contents = contents.fitted(rows[0]["duration_s"] or math.inf)
            track = replace(track, cached=rows, reused=True)
        else:
            decoded = decode_isolated(
                path, mono=bool(self._mono) and not needs_channels, name=track.source
            )
            count("DecodeAudio.milliseconds", round(1000 * decoded.duration_s))
            contents = contents.fitted(decoded.duration_s)
            track = track.warned(*decoded.warnings).adding(**audio_columns(decoded))
            track = replace(track, analysis=Analysis(Recording(decoded.audio)))
        return replace(track.warned(*contents.warnings), contents=contents)


def _count_retry() -> None:
    count("DecodeAudio.retries")
