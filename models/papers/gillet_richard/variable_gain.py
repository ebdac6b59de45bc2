"""`variable-gain`: the baseline of Gillet and Richard (2008, IV-C), a gate that hits open."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...audio.signal import BLOCK_SAMPLES, Audio
from ...core.arrays import Floats, chunks, collect
from ...core.hits import Hits
from ...transcription.recording import Recording
from ..parameters import check_ranges
from .transcribed import TranscribingSeparator


@dataclass(frozen=True)
class VariableGain(TranscribingSeparator):
    """Multiplies the mix by an envelope that jumps to 1 at each hit and then decays."""

    name: ClassVar[str] = "variable-gain"

    decay_s: float = 0.1
    """The time constant of the decay."""
    attack_s: float = 0.01
    """How long before a hit the gain starts to rise, so that it makes no click."""

    def __post_init__(self) -> None:
        check_ranges(self, decay_s=(0.001, 10), attack_s=(0.0001, 0.1))

    @property
    def version(self) -> str:
        return f"1-{self.transcriber.version}"

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        audio = recording.audio
        onsets_s = np.concatenate([[-np.inf], self.hits(recording, hits).times_s, [np.inf]])

        def gated() -> Iterator[Floats]:
            for chunk in chunks(len(audio), BLOCK_SAMPLES):
                times_s = np.arange(chunk.start, chunk.stop) / audio.rate_hz
                following = np.searchsorted(onsets_s, times_s, side="right")
                decay = np.exp((onsets_s[following - 1] - times_s) / self.decay_s)
                attack = 1 - (onsets_s[following] - times_s) / self.attack_s
                yield audio.samples[chunk.read] * np.maximum(decay, attack)[:, None]

        return Audio(collect(gated(), audio.channels), audio.rate_hz)
