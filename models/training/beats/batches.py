"""Training batches: examples bent in time, remixed and coloured, with the network's targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.signal

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...audio.spectrogram import BANDS, band_centres_hz, band_spectrogram, band_weights
from ...audio.spectrogram import FRAME_RATE_HZ as STORED_RATE_HZ
from ...core.arrays import Floats
from ...rhythm.beat_features import FIRST_FRAME_S, FRAME_RATE_HZ, TOP_HZ, beat_features, low_passed
from ...rhythm.beat_network import FRAMES_PER_STEP, TEMPOS_BPM
from .examples import Example

_PEAK_WIDTH_S = 0.022
_TEMPO_WIDTH = 0.03
_BPM_RANGE = (52, 222)
_NOISE_S = 40
_SWUNG = {"swing", "jazz", "shuffle", "blues"}
_STRAIGHT = {"pop", "slow", "fast", "rock", "funk", "soul", "hiphop", "punk", "metal", "disco"}


@dataclass(frozen=True)
class Pool:
    """Examples of one kind, their share of each batch, and how far their timing may wander."""

    examples: Sequence[Example]
    share: float
    rubato: float = 0.0


class Batches:
    """Draws from `pools`.

    `voices` are laid over some examples, out of time with them. The drums of `drummers` take
    the place of some examples' own, bent to their beats.
    """

    def __init__(
        self, pools: Sequence[Pool], voices: Sequence[Example], drummers: Sequence[Example]
    ) -> None:
        self._drummers = [(drummer, drummer.bpm, _feel(drummer)) for drummer in drummers]
        self._pools = [pool for pool in pools if pool.examples and pool.share]
        self._voices = voices
        self._shares = _normalized([pool.share for pool in self._pools])
        self._probabilities = [
            _normalized([example.duration_s**0.7 for example in pool.examples])
            for pool in self._pools
        ]
        white = np.random.default_rng(0).standard_normal(_NOISE_S * ANALYSIS_RATE_HZ)
        noise = band_spectrogram(Audio.from_array(white, ANALYSIS_RATE_HZ))[:]
        self._noise = (noise[::2] + noise[1::2]) / (2 * noise.mean(axis=0))

    def draw(self, rng: np.random.Generator, size: int, frames: int) -> dict[str, Floats]:
        """The features and each target, with the examples along the first axis."""
        spaced = (np.arange(size) + rng.random()) / size
        rows = []
        for index in np.searchsorted(np.cumsum(self._shares)[:-1], spaced):
            pool = self._pools[index]
            example = pool.examples[rng.choice(len(pool.examples), p=self._probabilities[index])]
            times_s = _warp(example, rng, frames, pool.rubato)
            audible = _audible(example, times_s, rng)
            power = self._coloured(self._mixed(example, times_s, rng), rng) * audible[:, None]
            if rng.random() < 0.3:
                power += self._hiss(rng, frames) * np.float32(10 ** rng.uniform(-7.5, -3.7))
            features = beat_features(low_passed(power, TOP_HZ))
            row = {"features": features, "record": np.array(example.style == "record")}
            rows.append(row | _targets(example, times_s, audible))
        return {key: np.stack([row[key] for row in rows], dtype=np.float32) for key in rows[0]}

    def _hiss(self, rng: np.random.Generator, frames: int) -> Floats:
        start = rng.integers(len(self._noise) - frames)
        hiss: Floats = self._noise[start : start + frames]
        return hiss

    def _mixed(self, example: Example, times_s: Floats, rng: np.random.Generator) -> Floats:
        stems = _read(example, times_s)
        if len(stems) == 2 and rng.random() < 0.35:
            stems[0] = self._other_drums(example, times_s, rng, stems[0])
        power: Floats = _unit(stems[-1]) * _swells(rng, len(times_s))
        if example.style != "record" and rng.random() < 0.15:
            # Bowed and sung notes start softly.
            padded = np.pad(power, ((4, 1), (0, 0)), "edge")
            power = sum((padded[at : at + len(power)] for at in range(1, 5)), padded[5:] / 2) / 4.5
        if len(stems) == 2:
            level = 10 ** (rng.normal(-2, 6) / 10) * (rng.random() > 0.22)
            drums = _unit(stems[0]) * _equalizer(rng, 3)
            playing = (stems[0].sum(axis=1) > 0.1 * stems[0].sum(axis=1).mean()).nonzero()[0]
            steady = len(playing) > 20 and np.diff(playing, prepend=0, append=len(drums)).max() < 80
            power = drums if steady and rng.random() < 0.08 else power + np.float32(level) * drums
        if self._voices and len(example.beats_s) and rng.random() < 0.35:
            voice = self._voices[int(rng.integers(len(self._voices)))]
            sung = _read(voice, _warp(voice, rng, len(times_s), 0) % voice.duration_s)[0]
            power = _unit(power) + _unit(sung) * np.float32(10 ** rng.uniform(-1.2, 0.2))
        return power

    def _other_drums(
        self, example: Example, times_s: Floats, rng: np.random.Generator, own: Floats
    ) -> Floats:
        feel, bpm = _feel(example), example.bpm
        fitting = [
            d for d, at, f in self._drummers if feel and f == feel and 0.85 < at / bpm < 1.18
        ]
        if not fitting:
            return own
        drummer = fitting[rng.integers(len(fitting))]
        bars = np.arange(len(drummer.downbeats_s))
        places = _count(times_s, example.downbeats_s) % bars[-1]
        drums: Floats = _read(drummer, np.interp(places, bars, drummer.downbeats_s))[0]
        return drums

    def _coloured(self, power: Floats, rng: np.random.Generator) -> Floats:
        """Change the pitch, the room, the tone and the dynamics."""
        shifted = band_weights(band_centres_hz() * 2 ** rng.uniform(-0.3, 0.3))
        power = power @ (shifted * _equalizer(rng, 4))
        if rng.random() < 0.4:
            # Without a wall of noise, the network takes distorted guitars for having no pulse.
            wall = power.mean(axis=0) * _equalizer(rng, 3) * np.float32(10 ** rng.uniform(-1, 0.4))
            power += wall * self._hiss(rng, len(power))
        if rng.random() < 0.5:
            power *= self._hiss(rng, len(power)) ** np.float32(rng.uniform(0.2, 0.9))
        if rng.random() < 0.45:
            decay = 10 ** (-6 / (rng.uniform(0.4, 2.6) * FRAME_RATE_HZ))
            taps = np.array([[0, 1 - decay], [1, -decay]], np.float32)
            tail = scipy.signal.lfilter(*taps, power + np.float32(1e-20), axis=0)
            power += tail * self._hiss(rng, len(power)) * np.float32(10 ** rng.uniform(-1.2, 0.3))
        if rng.random() < 0.4:
            total = np.convolve(power.sum(axis=1), np.hanning(2 * rng.integers(1, 6) + 1), "same")
            gain = np.maximum(total / (total.mean() + 1e-20), 0.5) ** -rng.uniform(0.3, 0.9)
            power *= gain.astype(np.float32)[:, None]
        top_hz = rng.uniform(3500, TOP_HZ) if rng.random() < 0.25 else TOP_HZ
        return _unit(low_passed(power, top_hz))


@cache
def _feel(example: Example) -> tuple[int, bool] | None:
    """The beats in each bar and whether they swing, if the style says so and the bars are even."""
    lengths = set(np.diff(np.searchsorted(example.beats_s, example.downbeats_s - 0.01)))
    if len(lengths) != 1 or example.style not in _SWUNG | _STRAIGHT:
        return None
    return int(lengths.pop()), example.style in _SWUNG


def _normalized(weights: Sequence[float]) -> Floats:
    shares: Floats = np.array(weights) / sum(weights)
    return shares


def _unit(power: Floats) -> Floats:
    """Power with a mean total of 1, unless it is next to silent."""
    scaled: Floats = power / np.float32(power.mean() * BANDS + 1e-9)
    return scaled


def _swells(rng: np.random.Generator, frames: int) -> Floats:
    """A gain, (frames, 1), that wanders with no regard for the beat."""
    knots = 10 ** (rng.normal(0, 3 * rng.random() ** 2, frames // 16 + 2) / 10)
    gains: Floats = np.interp(np.arange(frames) / 16, np.arange(len(knots)), knots)
    return gains.astype(np.float32)[:, None]


def _equalizer(rng: np.random.Generator, spread_db: float) -> Floats:
    gains_db = np.interp(np.arange(BANDS), [0, 4, 12, 30, 50, 72, 95], rng.normal(0, spread_db, 7))
    gains: Floats = 10 ** ((gains_db + np.linspace(0, rng.normal(0, spread_db), BANDS)) / 10)
    return gains.astype(np.float32)


def _warp(example: Example, rng: np.random.Generator, frames: int, rubato: float) -> Floats:
    """The example's time at each frame: at another tempo, which may drift, sway or jump."""
    # Slow songs and fast ones are rare in all the material, and get doubled or halved.
    far = rng.uniform(0.1, 0.4) * rng.choice((-1, 1))
    speed = np.exp(far if rng.random() < 0.22 else rng.triangular(-0.2, 0, 0.2))
    if len(example.beats_s):
        speed = np.clip(speed * example.bpm, *_BPM_RANGE) / example.bpm
    bend = np.zeros(frames)
    depth = rng.uniform(0.03, 0.1) if rng.random() < rubato else rng.uniform(0, 0.015)
    for span, share in ((20, 0.7), (150, 1.0)):
        knots = rng.normal(0, depth * share, frames // span + 2)
        bend += np.interp(np.arange(frames) / span, np.arange(len(knots)), knots)
    if rng.random() < 0.04:
        bend += rng.uniform(-0.3, 0.3) * ((np.arange(frames) > rng.integers(frames)) - 0.5)
    times_s: Floats = np.cumsum(speed * np.exp(bend)) / FRAME_RATE_HZ
    spare_s = example.duration_s - times_s[-1]
    return times_s + float(rng.uniform(min(spare_s, 0) - 0.5, max(spare_s, 0) + 0.5))


def _read(example: Example, times_s: Floats) -> Floats:
    first = np.rint((times_s - FIRST_FRAME_S) * STORED_RATE_HZ).astype(int)
    first = np.clip(first, 0, example.log_power.shape[1] - 2)
    return example.power(first) + example.power(first + 1)


def _audible(example: Example, times_s: Floats, rng: np.random.Generator) -> Floats:
    """1 where the example sounds. Some start on a bar, as songs do, and some anywhere."""
    audible = (times_s >= 0) & (times_s < example.duration_s)
    bars_s = example.downbeats_s[example.downbeats_s > times_s[4]]
    if len(bars_s) and rng.random() < 0.15:
        audible &= times_s > bars_s[0] - _PEAK_WIDTH_S
    elif rng.random() < 0.25:
        audible[: int(len(audible) * 0.3 * rng.random() ** 3) + 4] = False
    if rng.random() < 0.2:
        audible[-int(len(audible) * 0.3 * rng.random() ** 3) - 4 :] = False
    return audible.astype(np.float32)


def _count(times_s: Floats, marks_s: Floats) -> Floats:
    """How many marks have passed at each time, with fractions, carried on beyond both ends."""
    first, last = marks_s[1] - marks_s[0], marks_s[-1] - marks_s[-2]
    marks_s = np.concatenate([[marks_s[0] - 99 * first], marks_s, [marks_s[-1] + 99 * last]])
    counts = np.concatenate([[-99], np.arange(len(marks_s) - 2), [len(marks_s) + 96]])
    count: Floats = np.interp(times_s, marks_s, counts)
    return count


def _targets(example: Example, times_s: Floats, audible: Floats) -> dict[str, Floats]:
    """Targets for each frame, but for `tempo`, which is for each step. `bars` weighs `downbeat`."""
    frames = len(times_s)
    zeros: Floats = np.zeros(frames)
    beat = downbeat = pulse = bars = zeros
    phases, tempo = np.zeros((4, frames)), np.zeros((len(TEMPOS_BPM), frames // FRAMES_PER_STEP))
    if len(example.beats_s):
        count = _count(times_s, example.beats_s)
        rate_hz = np.gradient(count) * FRAME_RATE_HZ
        pulse = audible * (count > -0.2) * (count < len(example.beats_s) - 0.5)
        peaks = np.exp(-0.5 * ((count - np.rint(count)) / rate_hz / _PEAK_WIDTH_S) ** 2)
        beat = peaks * np.maximum(pulse, np.append(pulse[1:], 0))
        phases[:2] = np.cos(2 * np.pi * count), np.sin(2 * np.pi * count)
        bpm = 60 * np.convolve(np.pad(rate_hz, 40, "reflect"), np.full(81, 1 / 81), "valid")
        distance = np.log(TEMPOS_BPM[:, None] / np.clip(bpm[::FRAMES_PER_STEP], 45, 240))
        tempo = np.exp(-0.5 * (distance / _TEMPO_WIDTH) ** 2)
        tempo *= pulse[::FRAMES_PER_STEP] / tempo.sum(axis=0)
        if len(example.downbeats_s) > 1:
            bar = _count(times_s, example.downbeats_s)
            beats_in_bar = np.gradient(count) / np.gradient(bar)
            downbeat = 1.0 * (np.abs(bar - np.rint(bar)) * beats_in_bar < 0.5)
            phases[2:] = np.cos(2 * np.pi * bar), np.sin(2 * np.pi * bar)
            bars = pulse
    targets = {"beat": beat, "downbeat": downbeat, "pulse": pulse, "bars": bars}
    return targets | {"phases": phases, "tempo": tempo}
