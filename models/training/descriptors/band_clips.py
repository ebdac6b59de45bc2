"""Keep clips as band spectrograms, so that fitting again needs no rendering and no decoding."""

import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ...audio.decode.file import decode
from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.spectrogram import band_spectrogram
from ...core.arrays import Floats, chunks
from ..render.coding import through_poor_mp3
from ..render.material import save_whole

_CLIPS_A_FILE = 50
_FLOOR_POWER = 1e-14


def kept_spectrograms(stem: Path, count: int, render: Callable[[int], Floats]) -> Iterator[Floats]:
    """The band powers of `count` equally long clips. `render` gives each one's samples."""
    for chunk in chunks(count, _CLIPS_A_FILE):
        path = stem.with_name(f"{stem.name}-{chunk.start}-{chunk.stop}.npy")
        if not path.exists():
            sounds = (Audio(render(i), ANALYSIS_RATE_HZ) for i in range(chunk.start, chunk.stop))
            save_whole(path, np.stack([_log_power(sound) for sound in sounds]))
        yield from np.exp(np.load(path), dtype=np.float32)


def file_spectrogram(path: Path, work: Path, *, coded: bool = False, end_s: int = 120) -> Floats:
    """The band powers of a file's start, as it is or `coded` as a poor MP3."""
    key = hashlib.sha256(os.fsencode(f"{path.resolve()} {coded} {end_s}")).hexdigest()
    kept = work / "files" / f"{key[:16]}.npy"
    if not kept.exists():
        audio = decode(path, mono=True, end_s=end_s).audio
        save_whole(kept, _log_power(through_poor_mp3(audio) if coded else audio))
    power: Floats = np.exp(np.load(kept), dtype=np.float32)
    return power


def _log_power(audio: Audio) -> Floats:
    log_power: Floats = np.log(band_spectrogram(audio)[:] + _FLOOR_POWER).astype(np.float16)
    return log_power
