"""Transcription by non-negative spectrogram factorization (Paulus and Virtanen 2005, 2)."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import butter, sosfilt

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.stft import Stft, power_of
from ...core.arrays import Floats, Rows, chunks, collect
from ...core.errors import UsageError
from ...core.hits import THREE_DRUMS, Hits
from ...transcription.method import Analysis, Transcriber
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..level import full_scales
from ..nmf import fit_gains
from ..parameters import check_ranges
from ..picking import Candidates, Thresholds, local_maxima
from ..single_hits import from_attack, mean_spectrum, read_kit

WEIGHTS = "nmf.npz"

# Frames of 24 ms that overlap by 75%.
_STFT = Stft(1056, 264)
_FRAME_RATE_HZ = ANALYSIS_RATE_HZ / _STFT.hop
_COMPRESSION = 10
_SILENT_GAIN = 0.05
_GAP_FRAMES = 5
# The low-pass filter's delay, less the time by which a frame sees a hit coming.
_DELAY_FRAMES = 3
_TAIL_FRAMES = 8
_CHUNK_FRAMES = 2048


@dataclass(frozen=True)
class Resolution:
    """The bands of the spectrogram, and the phases of a hit that each get a spectrum."""

    edges_hz: tuple[int, ...]
    phases: tuple[slice, ...]
    """Frames from the attack."""
    striking: slice
    """The phases whose gains show a new hit. The others only soak up what still rings."""

    def magnitudes(self, audio: Audio) -> Rows:
        """The root of the energy in each band, as (frames, bands)."""
        band = np.digitize(_STFT.frequencies_hz(ANALYSIS_RATE_HZ), self.edges_hz)
        sums = (band[:, None] == np.arange(1, len(self.edges_hz))).astype(np.float32)
        blocks = (
            np.sqrt(power_of(spectra[:, 0]) @ sums)
            for _, spectra in _STFT.spectra(audio.mono().resampled().samples)
        )
        return collect(blocks, sums.shape[1])

    def spectra(self, hits: Mapping[str, Sequence[Audio]]) -> Floats:
        """The spectra, (drums, phases, bands), of single hits listed by drum (section 2.1)."""
        drums = [[self.magnitudes(from_attack(hit))[:] for hit in hits[d]] for d in THREE_DRUMS]
        return np.array([[mean_spectrum(own, phase) for phase in self.phases] for own in drums])

    def candidates(self, audio: Audio, spectra: Floats) -> list[Candidates]:
        """Each drum's gain (section 2.2), and the peaks of its relative rise (section 2.3)."""
        magnitudes = self.magnitudes(audio)
        gains = np.zeros((len(magnitudes) + _TAIL_FRAMES, len(spectra)), np.float32)
        for chunk in chunks(len(magnitudes), _CHUNK_FRAMES):
            fitted = fit_gains(magnitudes[chunk.read], np.concatenate(list(spectra)))
            by_phase = fitted.reshape(-1, *spectra.shape[:2])
            gains[chunk.read] = by_phase[:, :, self.striking].sum(axis=2)
        scales = full_scales(gains, _FRAME_RATE_HZ, silence=_SILENT_GAIN)
        found = []
        for gain, scale in zip(gains.T, scales.T, strict=True):
            steps = np.diff(np.log1p(_COMPRESSION * gain / scale), prepend=np.float32(0))
            rise = sosfilt(butter(4, 0.25, output="sos").astype(np.float32), steps)
            peaks = local_maxima(rise, _GAP_FRAMES)
            times_s = np.clip((peaks - _DELAY_FRAMES) / _FRAME_RATE_HZ, 0, audio.duration_s)
            amplitudes = maximum_filter1d(gain, _GAP_FRAMES)[peaks]
            found.append(Candidates(times_s, rise[peaks], amplitudes))
        return found


RESOLUTIONS = {
    "coarse": Resolution((20, 180, 400, 1000, 10_000, 20_000), (slice(None),), slice(None)),
    "fine": Resolution(
        (
            *(20, 60, 100, 140, 180, 230, 290, 400, 520, 700, 1000, 1400, 2000, 2800),
            *(4000, 5500, 7500, 10_000, 12_500, 15_000, 20_000),
        ),
        (slice(2), slice(2, 7), slice(7, None)),
        slice(2),
    ),
}


@dataclass(frozen=True)
class Nmf(Transcriber):
    """Fits fixed spectra of three drums to each frame, and finds the onsets in their gains.

    Args:
        kit: A folder of single hits to learn the spectra from, in place of the general ones.
        resolution: `coarse` is the paper's one spectrum of five bands for each drum. `fine` is
            three spectra of twenty bands. The default is `fine` with a kit, else `coarse`.
        threshold_scale: Multiplies the learned thresholds. Below 1 finds more hits.
    """

    name = "nmf"
    speed = 400.0
    kit: Path | None = None
    resolution: Literal["coarse", "fine"] | None = None
    threshold_scale: float = 1.0
    # Learned once and kept here, so that workers on other machines need not see the folder.
    _kit_spectra: Floats | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_ranges(self, threshold_scale=(0.1, 10))
        if self._resolution not in RESOLUTIONS:
            raise UsageError(f"method nmf: resolution={self.resolution!r}; use coarse or fine")
        if self.kit is not None:
            spectra = RESOLUTIONS[self._resolution].spectra(read_kit(Path(self.kit)))
            object.__setattr__(self, "_kit_spectra", spectra)

    @property
    def _resolution(self) -> str:
        return self.resolution or ("coarse" if self.kit is None else "fine")

    @property
    def version(self) -> str:
        version = f"1-{weights_version(weights_path(WEIGHTS))}"
        if self._kit_spectra is None:
            return version
        rounded = np.rint(self._kit_spectra * 1000).astype("<i4")
        return f"{version}-{hashlib.sha256(rounded.tobytes()).hexdigest()[:8]}"

    def classify(self, analysis: Analysis) -> Hits:
        arrays, prefix = load_arrays(weights_path(WEIGHTS)), f"{self._resolution}_"
        if self._kit_spectra is None:
            spectra = arrays[f"{prefix}spectra"]
        else:
            spectra, prefix = self._kit_spectra, f"{prefix}kit_"
        found = RESOLUTIONS[self._resolution].candidates(analysis.audio, spectra)
        return Thresholds.from_arrays(arrays, prefix).pick(found, scale=self.threshold_scale)
