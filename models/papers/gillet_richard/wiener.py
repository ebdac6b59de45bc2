"""`wiener`: Wiener filtering with spectral templates (Gillet and Richard 2008, IV-B).

Each frame's power is explained as a sum of drum and music templates, and the drums' part of that
sum is the filter. The paper works at 22.05 kHz. Here the windows last as long at 44.1 kHz, and
the octave that this adds is pooled into a few bands.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...audio.signal import Audio
from ...audio.stft import Spectra, power_of
from ...core.arrays import Floats, chunks
from ...core.hits import Hits
from ...separation.method import Separator
from ...transcription.recording import Recording
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..blocks import filter_blocks
from ..nmf import fit_gains
from ..parameters import check_ranges
from .switched_stft import HOP, LONG, SwitchedStft

MODEL_FILE = "wiener.npz"

TOP_BANDS = 16
# Small enough that the updates stay in the processor's cache.
_CHUNK_FRAMES = 128


def pooled_power(spectra: Spectra) -> Floats:
    """The power of (channels, frames, bins) spectra as (frames, bands), the channels together."""
    power = np.mean(power_of(spectra), axis=0)
    fine = power.shape[1] // 2 + 1
    top = power[:, fine:].reshape(len(power), TOP_BANDS, (fine - 1) // TOP_BANDS)
    return np.hstack([power[:, :fine], top.sum(axis=2)])


def wiener_filter(
    spectra: Spectra,
    drum_templates: Floats,
    music_templates: Floats,
    *,
    iterations: int,
    own_drums: Floats | None = None,
    own_music: Floats | None = None,
) -> Spectra:
    """The drums in (channels, frames, bins) spectra.

    `own_drums` and `own_music`, (frames, bands), each give every frame one more template.
    """
    templates = np.vstack([drum_templates, music_templates])
    count = len(drum_templates)
    own = [power for power in (own_drums, own_music) if power is not None]
    fine = spectra.shape[2] // 2 + 1
    widths = np.repeat([1, (fine - 1) // TOP_BANDS], [fine, TOP_BANDS])
    filtered = np.empty_like(spectra)
    for chunk in chunks(spectra.shape[1], _CHUNK_FRAMES):
        gains = fit_gains(
            pooled_power(spectra[:, chunk.read]),
            templates,
            iterations=iterations,
            own_spectra=np.stack([power[chunk.read] for power in own], axis=1) if own else None,
        )
        drums = gains[:, :count] @ drum_templates
        music = gains[:, count : len(templates)] @ music_templates
        if own_drums is not None:
            drums += gains[:, len(templates), None] * own_drums[chunk.read]
        if own_music is not None:
            music += gains[:, -1:] * own_music[chunk.read]
        share = drums / np.where(drums > 0, drums + music, np.inf)
        filtered[:, chunk.read] = spectra[:, chunk.read] * np.repeat(share, widths, axis=1)
    return filtered


@dataclass(frozen=True)
class Wiener(Separator):
    """Filters with 16 drum and 128 music templates, all found by clustering."""

    name: ClassVar[str] = "wiener"
    speed: ClassVar[float] = 120.0

    iterations: int = 10
    """Multiplicative updates of each frame's template gains."""

    def __post_init__(self) -> None:
        check_ranges(self, iterations=(1, 1000))

    @property
    def version(self) -> str:
        return f"1-{weights_version(weights_path(MODEL_FILE))}"

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        model = load_arrays(weights_path(MODEL_FILE))
        templates = model[f"clustered_drums_{LONG}"], model[f"music_{LONG}"]

        def process(samples: Floats, _: int) -> Floats:
            stft = SwitchedStft(np.zeros(samples.shape[1] // HOP, bool))
            long, short = stft.forward(samples)
            return stft.inverse(
                [wiener_filter(long, *templates, iterations=self.iterations), short]
            )

        return filter_blocks(recording.audio, process, margin=2 * HOP, grid=2 * HOP)
