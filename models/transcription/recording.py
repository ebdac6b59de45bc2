"""A sound, with the costly things that several stages derive from it. Each is made once."""

from pathlib import Path

import numpy as np

from ..audio.signal import ANALYSIS_RATE_HZ, Audio
from ..audio.spectrogram import HOP_SAMPLES, band_spectrogram
from ..core.arrays import Rows
from .network import Activations, activations_of


class Recording:
    """`audio` has any rate and channel count. The rest is computed when it is first asked for."""

    def __init__(self, audio: Audio, spectrogram: Rows | None = None) -> None:
        self.audio = audio
        self._spectrogram = spectrogram
        self._activations: dict[Path | None, Activations] = {}

    @classmethod
    def of_spectrogram(cls, spectrogram: Rows) -> "Recording":
        """A recording of which only the spectrogram was kept. Its audio is as long, and silent."""
        silence = np.broadcast_to(np.float32(0), (len(spectrogram) * HOP_SAMPLES, 1))
        return cls(Audio(silence, ANALYSIS_RATE_HZ), spectrogram)

    @property
    def duration_s(self) -> float:
        return self.audio.duration_s

    @property
    def spectrogram(self) -> Rows:
        """The band powers, as (frames, bands)."""
        if self._spectrogram is None:
            self._spectrogram = band_spectrogram(self.audio)
        return self._spectrogram

    def activations(self, model: Path | None = None) -> Activations:
        """The predictions of the installed drum network, or of the one in `model`."""
        if model not in self._activations:
            self._activations[model] = activations_of(self.spectrogram, weights=model)
        return self._activations[model]
