"""`enhanced-wiener`: the Wiener filter with Gillet and Richard's three improvements (IV-B-3)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.ndimage

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...core.arrays import Bools, Floats
from ...core.hits import Hits
from ...transcription.recording import Recording
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..blocks import filter_blocks
from .filter_bank import join, split
from .onsets import detect_onsets
from .subspace import GRID, MARGIN, harmonic_bands
from .switched_stft import HOP, LONG, SHORT, SwitchedStft
from .wiener import MODEL_FILE, TOP_BANDS, Wiener, pooled_power, wiener_filter

_SUSTAIN_SLOTS = 25


def _sustained_power(samples: Floats, short: Bools) -> list[Floats]:
    """The median power around each long and each short frame, which holds notes but no hits."""
    power = pooled_power(SwitchedStft(np.zeros_like(short)).forward(samples)[0])
    # The filter is fast only in one dimension. Bands run together only in the block's margins.
    median = scipy.ndimage.median_filter(power.T.ravel(), _SUSTAIN_SLOTS).reshape(-1, len(power)).T
    ratio = LONG // SHORT
    fine, top = np.split(median[short], [-TOP_BANDS], axis=1)
    # A short window spreads a partial over about this many of a long window's bins.
    coarse = ratio * scipy.ndimage.gaussian_filter1d(fine, ratio / 2)[:, ::ratio]
    return [median[~short], np.repeat(np.hstack([coarse, top]), ratio, axis=0)]


@dataclass(frozen=True)
class EnhancedWiener(Wiener):
    """Filters with drum templates from NMF, one more from the track, and two window sizes."""

    name: ClassVar[str] = "enhanced-wiener"
    speed: ClassVar[float] = 15.0

    iterations: int = 30
    adaptation: bool = True
    """Add the spectrum of each frame's stochastic part to the drum templates."""
    music_adaptation: bool = True
    """Add the sound that is sustained around each frame to the music templates."""
    window_switching: bool = True
    """Use eight short windows in place of a long one at each onset."""

    @property
    def version(self) -> str:
        return f"2-{weights_version(weights_path(MODEL_FILE))}"

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        model = load_arrays(weights_path(MODEL_FILE))
        onsets_s = detect_onsets(recording.audio) if self.window_switching else np.zeros(0)
        onset_slots = (onsets_s * ANALYSIS_RATE_HZ // HOP).astype(np.int64)

        def process(samples: Floats, start: int) -> Floats:
            slots = start // HOP + np.arange(samples.shape[1] // HOP)
            stft = SwitchedStft(np.isin(slots, onset_slots))
            mono = samples.mean(axis=0, keepdims=True)
            noises = None
            if self.adaptation:
                # The sustained form leaves more of the notes, which a drum template would claim.
                noises = stft.forward(mono - join(harmonic_bands(split(mono), sustained=False)))
            notes = _sustained_power(samples, stft.short) if self.music_adaptation else None
            drums = [
                wiener_filter(
                    spectra,
                    model[f"factorized_drums_{size}"],
                    model[f"music_{size}"],
                    iterations=self.iterations,
                    own_drums=pooled_power(noises[kind]) if noises else None,
                    own_music=notes[kind] if notes else None,
                )
                for kind, (size, spectra) in enumerate(
                    zip((LONG, SHORT), stft.forward(samples), strict=True)
                )
            ]
            return stft.inverse(drums)

        return filter_blocks(recording.audio, process, margin=MARGIN, grid=GRID)
