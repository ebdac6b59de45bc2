"""Pitched notes: a bright waveform that fades into a mellow one, as a struck string does."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ..core.arrays import Floats

_TABLE_SAMPLES = 4096
_RELEASE_S = 0.06


@dataclass(frozen=True)
class Instrument:
    """The cut-offs of the two waveforms, the note's envelope, and the detuning of its sides."""

    bright_hz: float
    mellow_hz: float
    attack_s: float
    mellowing_s: float
    decay_s: float
    detune: float = 0.0
    even_harmonics: float = 1.0


INSTRUMENTS = {
    "bass": Instrument(700, 260, 0.012, 0.15, 0.9),
    "synth-bass": Instrument(1100, 220, 0.012, 0.08, 2.0, even_harmonics=0.3),
    "guitar": Instrument(3200, 1500, 0.008, 0.25, 1.2, 0.002),
    "piano": Instrument(1900, 600, 0.006, 0.3, 0.9, 0.0006),
    "organ": Instrument(1800, 1600, 0.012, 0.1, 9.0, 0.002, even_harmonics=0.4),
    "pad": Instrument(1500, 2200, 0.2, 0.8, 9.0, 0.003),
    "flute": Instrument(1400, 900, 0.035, 0.2, 2.5, 0.0005, even_harmonics=0.25),
}


def _table(hz: float, cutoff_hz: float, even_harmonics: float) -> Floats:
    """One period of a low-passed sawtooth."""
    harmonics = np.arange(1, min(int(12_000 / hz), 200) + 1)
    levels = np.where(harmonics % 2, 1, even_harmonics) / harmonics
    levels /= np.sqrt(1 + (harmonics * hz / cutoff_hz) ** 4)
    table: Floats = np.fft.irfft(np.r_[0, -1j * levels], _TABLE_SAMPLES)
    table /= table.std()
    return table.astype(np.float32)


@lru_cache(maxsize=128)
def note(instrument: str, pitch: int, length_s: float) -> Floats:
    """A MIDI pitch held for `length_s` and then released, as read-only (samples, 2)."""
    sound = INSTRUMENTS[instrument]
    hz = 440 * 2 ** ((pitch - 69) / 12)
    t = np.arange(round((length_s + _RELEASE_S) * RATE_HZ), dtype=np.float32) / RATE_HZ
    sides_hz = hz * np.array([[1 - sound.detune], [1 + sound.detune]])
    index = (t * (sides_hz * _TABLE_SAMPLES)).astype(np.int64) & (_TABLE_SAMPLES - 1)
    brightness = np.exp(-t / sound.mellowing_s)
    wave = _table(hz, sound.bright_hz, sound.even_harmonics)[index] * brightness
    wave += _table(hz, sound.mellow_hz, sound.even_harmonics)[index] * (1 - brightness)
    gate = np.minimum(np.minimum(t / sound.attack_s, (t[-1] - t) / _RELEASE_S), 1)
    wave *= np.sin(np.pi / 2 * gate) ** 2 * np.exp(-t / sound.decay_s)
    samples = np.ascontiguousarray(wave.T)
    samples.flags.writeable = False
    return samples
