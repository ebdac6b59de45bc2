"""`enhanced-wiener`: the Wiener filter with Gillet and Richard's three improvements (IV-B-3)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..analysis import Analysis
from ..arrays import Floats
from ..audio.signal import ANALYSIS_RATE_HZ, Audio
from ..transcription.svm.onsets import detect_onsets
from ..weights import weights_path
from ..weights.archive import load_arrays
from .blocks import filter_blocks
from .noise_subspace import stochastic_block
from .subspace import GRID, MARGIN
from .switched_stft import HOP, LONG, SHORT, SwitchedStft
from .wiener import MODEL_FILE, Wiener, wiener_filter


@dataclass(frozen=True)
class EnhancedWiener(Wiener):
    """Filters with drum templates from NMF, one more from the track, and two window sizes."""

    name: ClassVar[str] = "enhanced-wiener"

    adaptation: bool = True
    """Add the spectrum of each frame's stochastic part to the drum templates."""
    window_switching: bool = True
    """Use eight short windows in place of a long one at each onset."""

    def separate(self, analysis: Analysis) -> Audio:
        model = load_arrays(weights_path(MODEL_FILE))
        onsets_s = detect_onsets(analysis.audio) if self.window_switching else np.zeros(0)
        onset_slots = (onsets_s * ANALYSIS_RATE_HZ // HOP).astype(np.int64)

        def process(samples: Floats, start: int) -> Floats:
            slots = start // HOP + np.arange(samples.shape[1] // HOP)
            stft = SwitchedStft(np.isin(slots, onset_slots))
            mono = samples.mean(axis=0, keepdims=True)
            noises = stft.forward(stochastic_block(mono)) if self.adaptation else [None, None]
            drums = [
                wiener_filter(
                    spectra,
                    model[f"factorized_drums_{size}"],
                    model[f"music_{size}"],
                    iterations=self.iterations,
                    noise=noise,
                )
                for size, spectra, noise in zip(
                    (LONG, SHORT), stft.forward(samples), noises, strict=True
                )
            ]
            return stft.inverse(drums)

        return filter_blocks(analysis.audio, process, margin=MARGIN, grid=GRID)
