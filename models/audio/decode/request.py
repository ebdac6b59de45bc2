"""What a decoder is asked and what it answers, in this process or across a pipe."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ...core import arrays
from ...core.arrays import Floats, Rows, collect
from ...core.errors import UsageError
from ..signal import Audio
from ..tags import Tags


@dataclass(frozen=True, eq=False)
class Decoded:
    """A file's sound and tags. `sample_rate` and `channels` are the file's, whatever was asked."""

    audio: Audio
    tags: Tags
    sample_rate: int
    channels: int
    duration_s: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Request:
    """A file, what errors call it, and the part and form of its sound that is wanted."""

    path: str
    name: str
    mono: bool = False
    start_s: float = 0.0
    end_s: float = math.inf

    @classmethod
    def of(
        cls,
        path: str | Path,
        name: str | None,
        mono: bool = False,
        start_s: float = 0.0,
        end_s: float | None = None,
    ) -> "Request":
        """Check a caller's arguments."""
        end_s = math.inf if end_s is None else end_s
        if not 0 <= start_s <= end_s or math.isinf(start_s):
            raise UsageError(f"{start_s} to {end_s} s is no span; pass 0 <= start_s <= end_s")
        given = os.fsdecode(path)
        if "\0" in given:
            raise UsageError(f"{given!r} is not a path: it has a NUL character")
        return cls(given, name or given, mono, start_s, end_s)


@dataclass(frozen=True)
class Answer:
    """All that goes with the samples, which have the rate `rate_hz`."""

    rate_hz: int
    tags: Tags
    sample_rate: int
    channels: int
    duration_s: float
    warnings: tuple[str, ...]

    def with_samples(self, samples: Rows) -> Decoded:
        audio = Audio(samples, self.rate_hz)
        return Decoded(
            audio, self.tags, self.sample_rate, self.channels, self.duration_s, self.warnings
        )


def gather(blocks: Iterable[Floats], width: int) -> Rows:
    """`collect` with one copy instead of two, for blocks whose memory the decoder uses again."""
    # Pages that are never written cost nothing.
    held = np.empty((arrays.MEMORY_BYTES // (4 * width), width), np.float32)
    count = 0
    remaining = iter(blocks)
    for block in remaining:
        if count + len(block) > len(held):
            return collect(chain([held[:count], block], remaining), width)
        held[count : count + len(block)] = block
        count += len(block)
    held.resize((count, width), refcheck=False)
    return held
