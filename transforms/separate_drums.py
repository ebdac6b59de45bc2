"""The stage that writes each track's stems."""

import os

from ..models.core.errors import UsageError
from ..models.core.hits import Hits
from ..models.io.storage import FileInfo, absolute, is_url, join
from ..models.methods.tables import SEPARATORS
from ..models.separation.folder_names import track_targets, unique_name
from ..models.separation.method import Separator
from ..models.separation.request import StemRequest
from ..models.separation.stem_folder import StemTarget, remove_stems, write_stems
from .stage import Stage
from .task import Task
from .track import Track


class SeparateDrums(Stage):
    """Write `drums.wav` and `rest.wav` of each track to its own folder under `out`.

    A cue sheet's tracks get a folder each in that of their file.
    `method` is a name or a `Separator`. `parts` adds a stem for each drum, and `kit` a sample of
    each. These and an informed method use `hits`, or those of an earlier `ClassifyHits`.
    """

    needs_channels = True

    def __init__(
        self,
        out: str | os.PathLike[str],
        method: str | Separator = "neural",
        *,
        parts: bool = False,
        kit: bool = False,
        hits: Hits | None = None,
    ) -> None:
        super().__init__()
        if not isinstance(method, str | Separator):
            raise UsageError(
                f"SeparateDrums: method={method!r} is wrong; give a name or a Separator"
            )
        self._out = absolute(out)
        self.storage(self._out)
        separator = SEPARATORS.create(method) if isinstance(method, str) else method
        self._request = StemRequest(separator, parts, kit, hits)

    def folder_of(self, source: str | os.PathLike[str]) -> str:
        """`out/NAME-DIGEST`. A stage sees one track at a time, so the digest keeps names apart."""
        return join(self._out, unique_name(absolute(source), text_only=is_url(self._out)))

    def is_needed(self, task: Task) -> bool:
        return task.stems is not None

    def process(self, track: Track) -> Track:
        recording = track.decoded.recording
        stored = track.columns.get("sample_rate"), track.columns.get("channels")
        if None not in stored and stored != (recording.audio.rate_hz, recording.audio.channels):
            raise UsageError("SeparateDrums needs the file's channels; use DecodeAudio(mono=False)")
        target = track.task.stems if track.task else None
        if target is None:
            record = self._request.record_for(track.info or FileInfo(track.source, 0, 0))
            target = StemTarget(track.source, self.folder_of(track.source), record)
        storage = self.storage(self._out)
        targets = track_targets(target, track.album) or [target]
        place = track.album.index(track.cue) if track.cue else 0
        if place == 0:
            for folder in set(target.earlier) - {each.folder for each in targets}:
                remove_stems(folder, storage)
        target = targets[place]
        return track.warned(*write_stems(recording, track.hits, target, self._request, storage))
