"""The sound of the catalogue's tracks, for the page to play and to download.

The page plays 16-bit stereo WAV at 44.1 kHz, whatever the file's format. A time is then a byte
offset, and means the same sample as in the catalogue, which a browser's decoder can't promise.
"""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from starlette.exceptions import HTTPException

from ...models.audio.decode.isolated import decode_isolated
from ...models.audio.encode import encode
from ...models.audio.signal import Audio
from ...models.audio.wav import write_wav
from ...models.catalogue.identity import path_of, stored_time
from ...models.core.arrays import Floats, collect
from ...models.export.loops import BreakLoop, loop_files
from ...models.io.file_systems import storage_for
from ...models.io.storage import FileInfo
from ...models.separation.neural import NeuralSeparator
from ...models.separation.stems import split
from ...models.transcription.recording import Recording
from .folder_cache import FolderCache

FILE_COLUMNS = ["source", "source_bytes", "size", "mtime_ns", "start_s", "duration_s"]

_FRAME_BYTES = 4
_POINTS_PER_S = 200
_MOST_POINTS = 200_000
_POINTS_AT_ONCE = 1024

Row = Mapping[str, Any]


def _stat(row: Row) -> FileInfo | None:
    path = path_of(row)
    return storage_for(path).stat(path)


def _present(row: Row) -> FileInfo:
    info = _stat(row)
    if info is None:
        advice = "If it has moved, run drumbeam index again."
        raise HTTPException(410, f"The audio file is no longer at {row['source']}. {advice}")
    return info


def file_state(row: Row) -> Literal["ok", "changed", "missing"]:
    """Whether a track's file is as it was when it was read."""
    try:
        info = _stat(row)
    except OSError:
        info = None
    if info is None:
        return "missing"
    same = row["size"] in (None, info.size) and row["mtime_ns"] in (
        None,
        stored_time(info.modified_ns),
    )
    return "ok" if same else "changed"


def _playable(audio: Audio) -> Audio:
    if audio.channels == 2:
        return audio.resampled()
    mono = audio.mono().resampled()
    return Audio(collect((block.repeat(2, axis=1) for block in mono.blocks()), 2), mono.rate_hz)


def _waveform(audio: Audio) -> dict[str, Any]:
    """The peak and the root mean square of each moment, from 0 to 255 at the highest peak."""
    hop = max(audio.rate_hz // _POINTS_PER_S, -(-len(audio) // _MOST_POINTS))
    levels: list[Floats] = [np.zeros((2, 0))]
    for block in audio.blocks(hop * _POINTS_AT_ONCE):
        moments = np.pad(block, ((0, -len(block) % hop), (0, 0))).reshape(-1, hop * audio.channels)
        squares = np.square(moments)
        levels.append(np.sqrt([squares.max(axis=1), squares.mean(axis=1)]))
    both = np.concatenate(levels, axis=1)
    peak, rms = np.rint(255 * both / both.max(initial=1e-4)).astype(np.uint8).tolist()
    return {"points_per_s": audio.rate_hz / hop, "peak": peak, "rms": rms}


def _write_mix(folder: Path, audio: Audio) -> None:
    audio = _playable(audio)
    encode(folder / "mix.wav", audio)
    offset = (folder / "mix.wav").stat().st_size - _FRAME_BYTES * len(audio)
    layout = {"frames": len(audio), "data_offset": offset}
    (folder / "waveform.json").write_text(json.dumps(layout | _waveform(audio)))


def _write_drums(folder: Path, audio: Audio) -> None:
    encode(folder / "drums.wav", split(Recording(_playable(audio)), NeuralSeparator()).drums)


def _write_stems(folder: Path, audio: Audio) -> None:
    stems = split(Recording(audio), NeuralSeparator())
    for name, stem in (("drums.wav", stems.drums), ("rest.wav", stems.rest)):
        with (folder / name).open("wb") as file:
            write_wav(file, stem)


class Media:
    """Files made from a row with `FILE_COLUMNS`. No other audio is ever opened."""

    def __init__(self, cache: FolderCache) -> None:
        self._cache = cache

    def waveform(self, row: Row) -> Path:
        return self._folder(row, _write_mix) / "waveform.json"

    def playable(self, row: Row, part: Literal["mix", "drums"]) -> Path:
        return self._folder(row, _write_mix if part == "mix" else _write_drums) / f"{part}.wav"

    def stem(self, row: Row, part: Literal["drums", "rest"]) -> Path:
        """A stem as `separate` writes it, at the file's own rate and channels."""
        return self._folder(row, _write_stems) / f"{part}.wav"

    def loop(self, row: Row, loop: BreakLoop) -> Path:
        """A break as `export` writes it. The row has `LOOP_COLUMNS`."""
        info = _present(row)

        def fill(folder: Path) -> None:
            [content] = loop_files(row, [loop], storage_for(info.path))
            (folder / "loop.wav").write_bytes(content)

        return self._cache.get((info, row["start_s"], loop), fill) / "loop.wav"

    def _folder(self, row: Row, write: Callable[[Path, Audio], None]) -> Path:
        info, start_s, end_s = _present(row), row["start_s"] or 0.0, None
        # A cue sheet's track is a stretch of its album's file.
        if row["start_s"] is not None and row["duration_s"]:
            end_s = start_s + row["duration_s"]

        def fill(folder: Path) -> None:
            with storage_for(info.path).local_copy(info.path) as local:
                decoded = decode_isolated(local, start_s=start_s, end_s=end_s, name=row["source"])
            write(folder, decoded.audio)

        return self._cache.get((info, start_s, end_s, write), fill)
