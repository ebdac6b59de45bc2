"""The two searches of the `template` method: first the kick, then the snare (section 4)."""

from dataclasses import dataclass

import numpy as np

from ...audio.signal import Audio
from ...core.arrays import Bools, Floats
from ...core.hits import KICK, SNARE, Hits
from ...transcription.method import Analysis, Transcriber
from ...weights import weights_path, weights_version
from ...weights.archive import load_arrays
from ..parameters import check_ranges
from ..picking import Candidates, Thresholds
from .correlation import (
    RATE_HZ,
    Matches,
    crossing_rates_hz,
    energy_peaks,
    filtered,
    impulse_response,
    refine,
)
from .sounds import DrumSounds, mean_sound

WEIGHTS = "template.npz"

_KICK_CUTOFF_HZ = 70
_SNARE_BAND_HZ = (150, 350)
_KICK_CROSSINGS_HZ = 160
_SNARE_CROSSINGS_HZ = 125
_SURE_KICK = 0.6
_SNARE_QUALITY = 5.0


@dataclass(frozen=True, eq=False)
class Occurrences:
    """Where one drum may be: its candidates, and the start of its template at each."""

    candidates: Candidates
    starts_s: Floats

    @classmethod
    def among(cls, matches: Matches, kept: Bools, duration_s: float) -> "Occurrences":
        times_s = np.minimum(matches.peaks[kept] / RATE_HZ, duration_s)
        strengths = matches.strengths(duration_s)[kept]
        return cls(Candidates(times_s, strengths, strengths), matches.positions[kept] / RATE_HZ)


@dataclass(frozen=True)
class TemplateTranscriber(Transcriber):
    """Finds the track's own kick and snare sounds, and where they recur. It finds no hi-hat.

    Args:
        cycles: The most times that each template is refined. With 0 it stays synthetic.
        threshold_scale: Multiplies the learned thresholds. Below 1 finds more hits.
        sound_s: The length of the sounds that `find_sounds` returns.
    """

    name = "template"
    speed = 200.0
    cycles: int = 6
    threshold_scale: float = 1.0
    sound_s: float = 0.1

    def __post_init__(self) -> None:
        check_ranges(self, cycles=(0, 100), threshold_scale=(0.1, 10), sound_s=(0.02, 1))

    @property
    def version(self) -> str:
        return f"1-{weights_version(weights_path(WEIGHTS))}"

    def classify(self, analysis: Analysis) -> Hits:
        return self._pick(self.occurrences(analysis.audio))

    def find_sounds(self, audio: Audio) -> DrumSounds:
        """The hits, the kick and snare sounds, and the track they make."""
        found = self.occurrences(audio)
        hits = self._pick(found)
        kick, snare = (
            mean_sound(
                audio,
                own.starts_s[np.isin(own.candidates.times_s, hits.times_s[hits.drums == drum])],
                self.sound_s,
            )
            for drum, own in zip((KICK, SNARE), found, strict=True)
        )
        return DrumSounds.of(audio, hits, kick, snare)

    def occurrences(self, audio: Audio) -> list[Occurrences]:
        """The kick's and the snare's candidates, before their thresholds."""
        signal = audio.mono().resampled(RATE_HZ).samples
        peaks = energy_peaks(signal)
        crossings_hz = crossing_rates_hz(signal, peaks)

        low = peaks[crossings_hz < _KICK_CROSSINGS_HZ]
        first = impulse_response("low", _KICK_CUTOFF_HZ, 2)
        kicks = refine(signal, low, first, cycles=self.cycles)
        taken = low[kicks.strengths(audio.duration_s) > _SURE_KICK]

        high = np.setdiff1d(peaks[crossings_hz > _SNARE_CROSSINGS_HZ], taken)
        first = impulse_response("band", _SNARE_BAND_HZ, 1)
        # With the bass left in, the template drifts down to it, as it is louder and repeats too.
        above_bass = filtered(signal, "high", _SNARE_BAND_HZ[0])
        snares = refine(above_bass, high, first, cycles=self.cycles)
        return [
            Occurrences.among(kicks, kicks.amplitudes > 0, audio.duration_s),
            Occurrences.among(snares, snares.qualities > _SNARE_QUALITY, audio.duration_s),
        ]

    def _pick(self, found: list[Occurrences]) -> Hits:
        thresholds = Thresholds.from_arrays(load_arrays(weights_path(WEIGHTS)))
        return thresholds.pick([own.candidates for own in found], scale=self.threshold_scale)
