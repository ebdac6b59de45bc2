"""Split a mix into stems that add up to it and never clip."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..audio.signal import Audio
from ..core.arrays import Floats, collect
from ..core.hits import Hits
from ..transcription.recording import Recording
from .method import Separator


@dataclass(frozen=True, eq=False)
class Stems:
    """The drums and all else, each with the rate, channels, length and level of their sum."""

    drums: Audio
    rest: Audio


def peak(audio: Audio) -> float:
    """The size of the largest sample."""
    return max((float(max(block.max(), -block.min())) for block in audio.blocks()), default=0.0)


def ceiling_of(audio: Audio) -> float:
    """The most that a stem of this sound may reach: full scale, unless the sound is past it."""
    return max(peak(audio), 1.0)


def held_under(stems: Floats, ceiling: float) -> Floats:
    """Bring (stems, ...) under a ceiling that their sum is under, in place, keeping the sum.

    One stem can only pass the ceiling where others have the opposite sign. Both sides shrink.
    """
    if stems.size and max(stems.max(), -stems.min()) > ceiling:
        where = np.abs(stems).max(axis=0) > ceiling
        over = stems[:, where]
        held = np.clip(over, -ceiling, ceiling)
        excess = (over - held).sum(axis=0)
        opposed = np.abs(held) * (held * excess < 0)
        stems[:, where] = held + excess * opposed / np.maximum(opposed.sum(axis=0), 1e-30)
    return stems


def drums_of(recording: Recording, separator: Separator, hits: Hits | None) -> Audio:
    """A method's drums, changed only where they or the rest would clip."""
    mix, estimate = recording.audio, separator.separate(recording, hits)
    ceiling = ceiling_of(mix)
    blocks = (
        held_under(np.stack([drums, whole - drums]), ceiling)[0]
        for whole, drums in zip(mix.blocks(), estimate.blocks(), strict=True)
    )
    return Audio(collect(blocks, mix.channels), mix.rate_hz)


def rest_blocks(mix: Audio, drums: Audio) -> Iterator[Floats]:
    ceiling = ceiling_of(mix)
    for whole, part in zip(mix.blocks(), drums.blocks(), strict=True):
        # Only a rounding error can be past the ceiling here.
        yield np.clip(whole - part, -ceiling, ceiling)


def split(recording: Recording, separator: Separator, hits: Hits | None = None) -> Stems:
    """The stems of a recording. `hits` are the true ones, for a method that uses them."""
    drums = drums_of(recording, separator, hits)
    rest = collect(rest_blocks(recording.audio, drums), drums.channels)
    return Stems(drums, Audio(rest, drums.rate_hz))
