"""The first stage: from a path or URL to sound."""

import errno
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from ..models.audio.decode.isolated import decode_isolated
from ..models.catalogue.analysis_cache import AnalysisCache
from ..models.catalogue.analyze import audio_columns, existing_file, identity_columns
from ..models.core.errors import UsageError
from ..models.core.system import reuse_freed_memory
from ..models.transcription.method import Analysis
from ..models.transcription.recording import Recording
from .stage import Stage, count
from .task import Task
from .track import Track

RETRY_PAUSES_S = (0.2, 1.0, 3.0)
_NOT_WORTH_A_PAUSE = {errno.ENOENT, errno.ENOTDIR, errno.EACCES, errno.EPERM, errno.ENOSPC}


class DecodeAudio(Stage):
    """Read and decode each file in a watched process, trying again after a read error.

    `mono=True` decodes straight to one channel at 44.1 kHz, which is quicker. By default that is
    done when the stages joined after this one have no use for the channels. With a `cache`, a
    file whose audio it has is not decoded, and takes the earlier analysis with its own tags.
    """

    def __init__(self, *, mono: bool | None = None, cache: AnalysisCache | None = None) -> None:
        super().__init__()
        if not isinstance(mono, bool | None):
            raise UsageError(f"DecodeAudio: mono={mono!r} is wrong; give True, False or None")
        self._mono, self._cache = mono, cache

    def placed(self, options: Mapping[str, Any] | None, later: Sequence[Stage] = ()) -> Self:
        stage = super().placed(options, later)
        if self._mono is None and any(other.releases_audio for other in later):
            stage._mono = not any(other.needs_channels for other in later)
        return stage

    def is_needed(self, task: Task) -> bool:
        return True

    def process(self, track: Track) -> Track:
        reuse_freed_memory()
        for pause_s in RETRY_PAUSES_S:
            try:
                return self._fetch(track)
            except OSError as error:
                if error.errno in _NOT_WORTH_A_PAUSE:
                    raise
            count("DecodeAudio.retries")
            time.sleep(pause_s)
        return self._fetch(track)

    def _fetch(self, track: Track) -> Track:
        storage = self.storage(track.source)
        info = track.info or existing_file(track.source, storage)
        track = replace(track, info=info)
        with storage.local_copy(track.source) as path:
            try:
                track = track.adding(**identity_columns(path, track.source))
                return self._read(track, path)
            except OSError:
                raise
            except Exception as error:
                # The row needs the file's size and time, or it would be tried again every run.
                return track.failed(error)

    def _read(self, track: Track, path: Path) -> Track:
        """Decode a track, whose tags and fingerprint are known, from its copy on this machine."""
        needs_channels = track.task is not None and track.task.needs_channels
        fingerprint = None if needs_channels else track.columns["fingerprint"]
        if self._cache and fingerprint and (row := self._cache.find(fingerprint)):
            count("DecodeAudio.reused")
            track = track.warned(*row["warnings"] or ())
            return replace(track, columns={**row, **track.columns}, reused=True)
        decoded = decode_isolated(
            path, mono=bool(self._mono) and not needs_channels, name=track.source
        )
        count("DecodeAudio.milliseconds", round(1000 * decoded.duration_s))
        track = track.warned(*decoded.warnings).adding(**audio_columns(decoded))
        return replace(track, analysis=Analysis(Recording(decoded.audio)))
