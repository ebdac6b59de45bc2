"""Write one source's stems into its folder, so that a crash leaves nothing that looks finished.

The folder is claimed first with an empty record. The full record comes last.
"""

import json
import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import NamedTuple

from ..audio.signal import Audio
from ..audio.wav import wav_header, write_samples, write_wav
from ..core.arrays import Floats
from ..core.errors import UsageError
from ..core.hits import DRUMS, Hits
from ..io.storage import Storage, is_url, join
from ..transcription.neural import NeuralTranscriber
from ..transcription.recording import Recording
from .kit import cleanest_hits
from .parts import KitModel
from .request import NOTHING, Record, StemRequest
from .stems import drums_of, rest_blocks

STEM_NAMES = ("drums.wav", "rest.wav")
PART_NAMES = tuple(f"{drum}.wav" for drum in DRUMS)
KIT_FOLDER = "kit"


class StemTarget(NamedTuple):
    """A source, its folder, and the record that the folder has once the work is done."""

    source: str
    folder: str
    record: Record
    earlier: tuple[str, ...] = ()
    """The folders that have its stems now: its own, or one for each of its cue sheet's tracks."""
    crowded: bool = False
    """Whether its folder holds something else too, whose names its tracks must not take."""


def write_stems(
    recording: Recording,
    found: Hits | None,
    target: StemTarget,
    request: StemRequest,
    storage: Storage,
) -> tuple[str, ...]:
    """Separate a recording and publish what was asked for. Returns the method's warnings.

    `found` are the hits of an earlier stage, which serve if the request has none.
    """
    mix, separator, folder = recording.audio, request.separator, target.folder
    hits = found if request.hits is None else request.hits
    if hits is None and separator.informed:
        raise UsageError(f"method {separator.name} needs the hits; put ClassifyHits before it")
    if hits is None and (request.parts or request.kit):
        hits = NeuralTranscriber().transcribe(recording)
    # A method that transcribes for itself would take another's findings for its own.
    drums = drums_of(recording, separator, hits if separator.informed else None)

    note = {"source": target.source, "method": separator.name, "version": separator.version}
    text = json.dumps(note | {"parameters": request.parameters}, default=str).encode()
    claim = _claim(target, text, request, storage)
    pairs = zip(drums.blocks(), rest_blocks(mix, drums), strict=True)
    _publish([join(folder, name) for name in STEM_NAMES], pairs, mix, storage)
    if hits is not None and (request.parts or request.kit):
        model = KitModel.learn(drums, hits)
        if request.parts:
            paths = [join(folder, name) for name in PART_NAMES]
            _publish(paths, model.blocks(drums, hits), mix, storage)
        if request.kit:
            for drum, sample in cleanest_hits(mix, drums, hits, model=model).items():
                with storage.publish(
                    join(folder, KIT_FOLDER, f"{drum}.wav"), staging=folder
                ) as file:
                    write_wav(file, sample)
    storage.write(join(folder, target.record.name), text)
    storage.delete(claim)
    return separator.warnings(mix)


def _claim(target: StemTarget, text: bytes, request: StemRequest, storage: Storage) -> str:
    """Mark the folder as unfinished, and remove what would not match the new stems."""
    folder, record = target.folder, target.record
    earlier = [
        info.path for info in storage.files(folder) if Record.named(os.path.basename(info.path))
    ]
    claim = join(folder, Record(record.source, track=record.track).name)
    storage.write(claim, text)
    if earlier:
        storage.clear_partial(folder)
        stale = [path for path in earlier if path != claim]
        if record.parts == NOTHING:
            stale += [join(folder, name) for name in PART_NAMES]
        if record.kit == NOTHING or request.kit:
            stale += [join(folder, KIT_FOLDER, name) for name in PART_NAMES]
        for path in stale:
            storage.delete(path)
        if not any(storage.files(join(folder, KIT_FOLDER), recursive=True)):
            storage.remove_folder(join(folder, KIT_FOLDER))
    return claim


def remove_stems(folder: str, storage: Storage) -> None:
    """Delete a folder's stems and then its records, and the folder if nothing else is in it."""
    records = [
        info.path for info in storage.files(folder) if Record.named(os.path.basename(info.path))
    ]
    kit = [join(KIT_FOLDER, name) for name in PART_NAMES]
    for path in (*(join(folder, name) for name in (*STEM_NAMES, *PART_NAMES, *kit)), *records):
        storage.delete(path)
    for place in (join(folder, KIT_FOLDER), folder):
        if not is_url(place):
            with suppress(OSError):
                os.rmdir(place)


def _publish(
    paths: list[str], blocks: Iterable[Iterable[Floats]], like: Audio, storage: Storage
) -> None:
    """Write stems side by side. Each element of `blocks` has a block for each path."""
    with ExitStack() as stack:
        files = [stack.enter_context(storage.publish(path)) for path in paths]
        for file in files:
            file.write(wav_header(len(like), like.channels, like.rate_hz))
        for stems in blocks:
            for file, block in zip(files, stems, strict=True):
                write_samples(file, block)
