"""Keep rendered clips as band spectrograms, so that fitting again needs no rendering."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.spectrogram import band_spectrogram
from ...core.arrays import Floats, chunks
from ..render.material import save_whole

_CLIPS_A_FILE = 50
_FLOOR_POWER = 1e-14


def kept_spectrograms(stem: Path, count: int, render: Callable[[int], Floats]) -> Iterator[Floats]:
    """The band powers of `count` equally long clips. `render` gives each one's samples."""
    for chunk in chunks(count, _CLIPS_A_FILE):
        path = stem.with_name(f"{stem.name}-{chunk.start}-{chunk.stop}.npy")
        if not path.exists():
            sounds = (Audio(render(i), ANALYSIS_RATE_HZ) for i in range(chunk.start, chunk.stop))
            powers = np.stack([band_spectrogram(sound)[:] for sound in sounds])
            save_whole(path, np.log(powers + _FLOOR_POWER).astype(np.float16))
        yield from np.exp(np.load(path), dtype=np.float32)
