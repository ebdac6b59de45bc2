"""`nmf-svm`: factorize the spectrogram and keep the drum components (Helén and Virtanen 2005)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.stft import Spectra, Stft
from ...core.arrays import Bools, Chunk, Floats
from ...core.hits import Hits
from ...separation.method import Separator
from ...transcription.recording import Recording
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..blocks import restore
from ..nmf import factorize
from ..parameters import check_ranges
from ..svm import StoredSvm
from .component_features import spectral_features, temporal_features

MODEL_FILE = "nmf-svm.npz"
STFT = Stft(1764, 882, "sine")
FRAME_RATE_HZ = ANALYSIS_RATE_HZ // STFT.hop

_FADE_FRAMES = 24


@dataclass(frozen=True, eq=False)
class Components:
    """A segment's (frames, channels, bins) spectra, and the factors of their mean magnitude."""

    mix: Spectra
    magnitude: Floats
    gains: Floats
    spectra: Floats

    def features(self) -> Floats:
        """The spectral and then the temporal features, as (components, features)."""
        temporal = temporal_features(self.gains.T, FRAME_RATE_HZ)
        return np.hstack([spectral_features(self.spectra, ANALYSIS_RATE_HZ), temporal])

    def synthesize(self, which: Bools, *, mask: bool = False) -> Spectra:
        """The sum of some components, with the phases and the stereo balance of the mix."""
        whole = self.gains @ self.spectra if mask else self.magnitude
        share = self.gains[:, which] @ self.spectra[which] / np.where(whole > 0, whole, np.inf)
        return self.mix * share[:, None]

    def true_classes(self, drums: Spectra, rest: Spectra) -> Bools:
        """Whether each component is nearer the true drums than the rest (equation 7).

        The window is a tight frame, so the energies are summed over spectra instead of samples.
        """
        unit = self.mix / np.where(self.magnitude > 0, self.magnitude, np.inf)[:, None]

        def weighted(weights: Floats, power: int) -> Floats:
            gains, spectra = self.gains.astype(np.float64), self.spectra.astype(np.float64)
            sums: Floats = np.vecdot(gains.T**power @ weights, spectra**power)
            return sums

        energy = weighted(np.sum(np.abs(unit) ** 2, axis=1), 2)
        drums_left, rest_left = (
            (energy - 2 * weighted(np.sum(stem * unit.conj(), axis=1).real, 1))
            / (np.vdot(stem, stem).real + 1e-20)
            for stem in (drums, rest)
        )
        nearer: Bools = drums_left <= rest_left
        return nearer


@dataclass(frozen=True)
class NmfSvm(Separator):
    """Splits each ten seconds into components of fixed spectrum, and classifies them."""

    name: ClassVar[str] = "nmf-svm"
    speed: ClassVar[float] = 20.0

    components: int = 20
    iterations: int = 200
    """The most updates; they stop earlier once the divergence has settled."""
    segment_s: float = 10.0
    threshold: float = 0.5
    """The probability above which a component counts as drums."""
    synthesis: Literal["components", "mask"] = "components"
    """The components themselves, as in the paper, or their share of the mix."""

    def __post_init__(self) -> None:
        check_ranges(
            self, components=(2, 200), iterations=(1, 10_000), segment_s=(2, 60), threshold=(0, 1)
        )

    @property
    def version(self) -> str:
        return f"1-{weights_version(weights_path(MODEL_FILE))}"

    def factorize(self, mix: Spectra) -> Components:
        """The components of one segment of `STFT` frames."""
        magnitude = np.abs(mix).mean(axis=1)
        factors = factorize(magnitude, self.components, iterations=self.iterations)
        return Components(mix, magnitude, *factors)

    def classify(self, components: Components) -> Bools:
        """Whether each component is a drum."""
        svm = StoredSvm.from_arrays(load_arrays(weights_path(MODEL_FILE)))
        return svm.probability(components.features()) > self.threshold

    def segments(self, audio: Audio) -> Iterator[tuple[Chunk, Components]]:
        """Overlapping segments of equal length, for sound at 44.1 kHz."""
        frames = STFT.frames(len(audio))
        count = max(round(frames / (self.segment_s * FRAME_RATE_HZ)), 1)
        size = max(-(-frames // count), 1)
        pieces = STFT.spectra(audio.samples, chunk_frames=size, margin=_FADE_FRAMES // 2)
        return ((chunk, self.factorize(mix)) for chunk, mix in pieces)

    def separate(self, recording: Recording, hits: Hits | None = None) -> Audio:
        audio = recording.audio.resampled()
        return restore(STFT.synthesize(self._drum_spectra(audio), len(audio)), recording.audio)

    def _drum_spectra(self, audio: Audio) -> Iterator[Spectra]:
        """Each segment's drums, faded into the next where the two overlap."""
        held, held_start = None, 0
        for chunk, components in self.segments(audio):
            drums = components.synthesize(self.classify(components), mask=self.synthesis == "mask")
            if held is not None:
                done, tail = np.split(held, [chunk.read_start - held_start])
                fade = np.linspace(1, 0, len(tail) + 2, dtype=np.float32)[1:-1, None, None]
                drums[: len(tail)] += fade * (tail - drums[: len(tail)])
                yield done
            held, held_start = drums, chunk.read_start
        if held is not None:
            yield held
