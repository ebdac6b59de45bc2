"""Drum sounds: decaying modes for skins, and bands of noise for wires, beaters and metal."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ..core.arrays import Floats
from ..core.errors import UsageError
from .room import in_room


@dataclass(frozen=True)
class Kit:
    """The tuning of a kit. `ring` scales every decay, and `room` is the level of the echoes."""

    kick_hz: float
    kick_s: float
    snare_hz: float
    metal_hz: float
    ring: float
    room: float
    electronic: bool = False


KITS = {
    "studio": Kit(56, 0.060, 190, 7500, 1.0, 0.15),
    "room": Kit(62, 0.085, 165, 6000, 1.3, 0.40),
    "jazz": Kit(74, 0.090, 235, 6800, 1.1, 0.22),
    "machine": Kit(52, 0.090, 200, 8500, 0.9, 0.08, electronic=True),
    "electro": Kit(48, 0.180, 240, 9500, 0.7, 0.04, electronic=True),
}


@dataclass(frozen=True)
class Voice:
    """A way to strike the kit: the drum it counts as, its peak, and its place from -1 to 1."""

    drum: str
    peak: float
    pan: float = 0.0


VOICES = {
    "kick": Voice("kick", 1.0),
    "snare": Voice("snare", 0.95),
    "clap": Voice("snare", 0.8),
    "stick": Voice("snare", 0.65),
    "hihat": Voice("hihat", 0.36, 0.3),
    "open": Voice("hihat", 0.32, 0.3),
    "high-tom": Voice("tom", 0.8, 0.25),
    "tom": Voice("tom", 0.8),
    "low-tom": Voice("tom", 0.85, -0.3),
    "ride": Voice("cymbal", 0.3, -0.35),
    "cymbal": Voice("cymbal", 0.45, 0.2),
}

_Band = tuple[float, float, float, float]
_TOM_HZ = {"high-tom": 165, "tom": 125, "low-tom": 92}
_LENGTH_S = {"kick": 0.7, "hihat": 0.25, "stick": 0.25, "ride": 2.4, "cymbal": 2.4}
# The modes of a round skin: frequency ratio, level, and decay against the lowest mode's.
_SKIN_MODES = ((1, 1, 1), (1.59, 0.45, 0.5), (2.14, 0.3, 0.35), (2.65, 0.2, 0.3), (3.5, 0.1, 0.2))


def _skin(t: Floats, hz: float, decay_s: float, bend: float, bend_s: float, modes: int) -> Floats:
    """A struck skin starts sharp by `bend`, and sinks to its pitch as it slackens."""
    phase = 2 * np.pi * hz * (t + bend * bend_s * (1 - np.exp(-t / bend_s)))
    ratios, levels, decays = np.array(_SKIN_MODES[:modes], float).T[:, :, None]
    tone: Floats = np.sum(levels * np.sin(ratios * phase) * np.exp(-t / (decays * decay_s)), axis=0)
    return tone


def _noise(
    rng: np.random.Generator,
    t: Floats,
    bands: Iterable[_Band],
    *,
    metal: float = 0.0,
) -> Floats:
    """Bands of (low Hz, high Hz, RMS, decay s). `metal` gathers the power into scattered modes."""
    hz = np.fft.rfftfreq(len(t), 1 / RATE_HZ) + 1
    total = np.zeros(len(t))
    for low_hz, high_hz, rms, decay_s in bands:
        shape = ((1 + (low_hz / hz) ** 6) * (1 + (hz / high_hz) ** 6)) ** -0.5
        spectrum = shape * np.exp(metal * rng.normal(size=len(hz)) + 7j * rng.random(len(hz)))
        band = np.fft.irfft(spectrum, len(t))
        total += rms / band.std() * band * np.exp(-t / decay_s)
    return total


def _dry(voice: str, kit: Kit, rng: np.random.Generator, t: Floats) -> Floats:
    ring, top = kit.ring, kit.metal_hz
    modes = 2 if kit.electronic else len(_SKIN_MODES)
    match voice:
        case "kick" if kit.electronic:
            body: Floats = np.tanh(1.6 * _skin(t, kit.kick_hz, kit.kick_s, 3.0, 0.014, 1))
            return body + _noise(rng, t, [(800, 6000, 0.12, 0.003)])
        case "kick":
            beater = [(60, 350, 0.3, 0.022), (350, 1500, 0.1, 0.012), (1500, 5500, 0.1, 0.007)]
            return _skin(t, kit.kick_hz, kit.kick_s, 1.1, 0.016, 3) + _noise(rng, t, beater)
        case "snare":
            wires: list[_Band] = [(250, 1400, 0.3, 0.045 * ring), (1200, 5500, 0.36, 0.062 * ring)]
            wires += [(5000, 1.5 * top, 0.16, 0.05 * ring), (400, 7000, 0.35, 0.004)]
            return _skin(t, kit.snare_hz, 0.042 * ring, 0.3, 0.01, modes) + _noise(rng, t, wires)
        case "clap":
            hands = np.where(t < 0.02, np.exp(-(t % 0.01) / 0.004), np.exp(-(t - 0.02) / 0.045))
            return hands * _noise(rng, t, [(750, 2200, 1, 9), (2000, 8000, 0.5, 9)])
        case "stick":
            wood = _noise(rng, t, [(600, 2600, 0.5, 0.014), (2500, 8000, 0.2, 0.008)], metal=0.9)
            return wood + 0.6 * _skin(t, 2.2 * kit.snare_hz, 0.016, 0.1, 0.005, 4)
        case "hihat" | "open":
            decay_s = (0.024 if voice == "hihat" else 0.14) * ring
            bands = [(top, 15_000, 1.0, decay_s), (top / 2, top, 0.4, decay_s)]
            bands += [(300, 3000, 0.05 if kit.electronic else 0.22, decay_s * 0.7)]
            return _noise(rng, t, bands, metal=0.6)
        case "ride":
            wash = [(300, 2500, 0.25, 1.1), (2800, 6500, 0.6, 0.55), (6500, 13_000, 0.4, 0.25)]
            return _noise(rng, t, wash, metal=1.6) + _noise(rng, t, [(3500, 14_000, 1.0, 0.014)])
        case "cymbal":
            wash = [(350, 2500, 0.5, 0.7), (2500, 7000, 1.0, 0.6), (7000, 14_000, 0.6, 0.35)]
            return _noise(rng, t, wash, metal=0.9)
    hz = _TOM_HZ[voice] * (kit.snare_hz / 190) ** 0.5
    stick = _noise(rng, t, [(200, 1200, 0.16, 0.025), (1200, 6000, 0.1, 0.01)])
    return _skin(t, hz, 0.16 * ring, 0.35, 0.06, modes) + stick


@lru_cache(maxsize=128)
def one_shot(drum: str, kit: str = "studio", seed: int = 0) -> Floats:
    """One hit of a drum or of another of `VOICES`, as read-only (samples,) at 44.1 kHz."""
    if drum not in VOICES or kit not in KITS:
        known = f"the sounds are {', '.join(VOICES)}, and the kits {', '.join(KITS)}"
        raise UsageError(f"there is no sound {drum!r} in a kit {kit!r}; {known}")
    rng = np.random.default_rng([seed, list(VOICES).index(drum), list(KITS).index(kit)])
    t = np.arange(round(_LENGTH_S.get(drum, 0.8) * RATE_HZ)) / RATE_HZ
    sound = _dry(drum, KITS[kit], rng, t) * np.minimum(t / 0.0004, 1) * (1 - (t / t[-1]) ** 4)
    shot: Floats = (sound * VOICES[drum].peak / np.abs(sound).max()).astype(np.float32)
    shot.flags.writeable = False
    return shot


@lru_cache(maxsize=64)
def _miked(voice: str, kit: str, take: int) -> Floats:
    pan = VOICES[voice].pan
    dry = one_shot(voice, kit, take)[:, None] * np.array([1 - pan, 1 + pan], np.float32)
    return in_room(dry, level=KITS[kit].room * (0.4 if voice == "kick" else 1), decay_s=0.07)


def play(strokes: Iterable[tuple[float, str, float]], samples: int, kit: str) -> Floats:
    """Strokes of (seconds, voice, MIDI velocity) on a kit, as (samples, 2)."""
    track = np.zeros((samples, 2), np.float32)
    for number, (time_s, voice, velocity) in enumerate(strokes):
        # A machine repeats itself exactly. A drummer doesn't.
        varies = voice in ("hihat", "snare") and kit in KITS and not KITS[kit].electronic
        sound = _miked(voice, kit, number % 2 if varies else 0)
        place = track[round(time_s * RATE_HZ) :][: len(sound)]
        place += sound[: len(place)] * np.float32((velocity / 127) ** 2)
    return track
