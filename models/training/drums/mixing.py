"""Make training examples from the bank: pair clips, mix them, and master the mix.

Under 700 Hz the clips are mixed as waves, so that they reinforce and cancel each other as they
would on a record. Above that they are mixed as band powers, which costs no transform.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d

from ...audio.signal import ANALYSIS_RATE_HZ
from ...audio.spectrogram import BANDS, WINDOW_SAMPLES, band_weights
from ...core.arrays import Floats, padded
from ...core.hits import CYMBAL, DRUMS
from ...separation.low_network import LOW_HOP_SAMPLES, LOW_RATE_HZ
from . import mastering
from .audibility import buried
from .bank import CLIP_FRAMES, ONSETS, ROOT, STROKES, VELOCITIES, WAVE, Bank
from .mastering import BINS, HZ, equalizer, ratio_of

FRAMES = 400

_SAMPLES = FRAMES * LOW_HOP_SAMPLES
_WAVE_BANDS = 28
_WAVE_HZ = np.fft.rfftfreq(_SAMPLES, 1 / LOW_RATE_HZ)
_ABOVE_WAVE = np.clip((np.arange(BANDS, dtype=np.float32) - _WAVE_BANDS) / 12, 0, 1)
# With this, the sum of two noises varies as much as a true one does.
_COHERENCE = np.minimum(1.35 / (BINS + 0.35), 0.95)
# Accompaniment that is not in time with the drums is read from one of these numbers of frames.
_SPANS = (320, 360, 400, 400, 400, 400, 450, 480, 512, 576)

# The probability, and the mean and spread of the level in dB, of each kind of accompaniment.
_LAYERS = (
    ("band", 0.6, 0, 3),
    ("bass", 0.45, -1, 3),
    ("song", 0.15, 0, 3),
    ("stem", 0.65, -1, 4),
    ("stem", 0.35, -2, 4),
    ("percussion", 0.25, -11, 5),
    ("own", 0.4, 0, 3),
)
# The share of examples whose accompaniment is mainly a finished record, where the bank has it.
_RECORD_SHARES = {"drumless": 0.22, "residue": 0.3}
# The share of examples whose drums are of each kind, where the bank has it.
_DRUM_SHARES = {"labelled": 0.3, "solo": 0.04, "record": 0.15, "coded": 0.3}
# These kinds have their own accompaniment, so they get little more, and their mask is not known.
MIXED_KINDS = ("record", "coded")
_ALONE_SHARE, _DRUMLESS_SHARE = 0.08, 0.15
_CYMBAL_SHARE = 0.1


class Mix(NamedTuple):
    """Every array but the waves has a row for each frame."""

    power: Floats
    onsets: Floats
    """Negative where a hit may start although none is labelled: -1 if nothing is known."""
    velocities: Floats
    """0 where there is no hit, or its velocity is not known."""
    strokes: Floats
    """1 more than each hit's index into `ARTICULATIONS`; 0 where that is not known."""
    mask: Floats
    """Negative where it is not known."""
    wave: Floats
    """The mix at the low rate."""
    drum_wave: Floats


class _Sound(NamedTuple):
    power: Floats
    spectrum: Floats
    """The Fourier transform of the whole wave."""

    @classmethod
    def of(cls, columns: Floats, rng: Generator) -> "_Sound":
        """A clip's sound in either polarity, with its upper bands moved and roughened.

        It is played at the speed, and so at the pitch, that makes it last `FRAMES`. Bands and
        frames are picked whole: interpolation would smooth them, and the network would learn that
        only drums are rough.
        """
        speed = len(columns) / FRAMES
        place = mastering.transposed_bands(speed) + _ABOVE_WAVE * rng.normal(0, 1)
        root = columns[np.rint(np.arange(FRAMES) * speed).astype(int), ROOT].astype(np.float32)
        root = root.take(np.rint(place).astype(int), axis=1, mode="clip")
        ripple = ratio_of(rng.normal(0, rng.uniform(0, 2), BANDS) * _ABOVE_WAVE)
        power = np.square(np.square(root)) * ripple
        wave = columns[:, WAVE].astype(np.float32).ravel() * (1 if rng.random() < 0.5 else -1)
        return cls(power, padded(scipy.fft.rfft(wave)[:, None], 0, len(_WAVE_HZ))[:, 0] / speed)

    def through(self, gains: Floats, level_db: float | None = None) -> "_Sound":
        """The sound with a gain of power in each band, and then at a mean square of `level_db`."""
        if level_db is not None:
            gains = gains * (ratio_of(level_db) / (self.power.mean(axis=0) @ gains + 1e-9))
        amplitudes = np.interp(_WAVE_HZ, HZ, np.sqrt(gains)).astype(np.float32)
        return _Sound(self.power * gains, self.spectrum * amplitudes)


def _low_transform() -> tuple[Floats, Floats]:
    """The band spectrogram's window, transform and band weights, for a wave at the low rate."""
    window_s = WINDOW_SAMPLES / ANALYSIS_RATE_HZ
    reach = int(window_s / 2 * LOW_RATE_HZ)
    time_s = np.arange(-reach, reach + 1)[:, None] / LOW_RATE_HZ
    hann = np.cos(np.pi * time_s / window_s) ** 2
    hz = np.arange(1, _WAVE_BANDS + 5) / window_s
    waves = hann * np.exp(2j * np.pi * hz * time_s)
    waves *= np.sqrt(2 / (window_s * LOW_RATE_HZ * np.sum(hann**2)))
    weights = np.repeat(band_weights(hz)[:, :_WAVE_BANDS], 2, axis=0)
    return waves.astype(np.complex64).view(np.float32), weights


_LOW_WAVES, _LOW_WEIGHTS = _low_transform()


def _low_spectra(wave: Floats) -> Floats:
    frames = sliding_window_view(np.pad(wave, len(_LOW_WAVES) // 2), len(_LOW_WAVES))
    spectra: Floats = np.ascontiguousarray(frames[::LOW_HOP_SAMPLES]) @ _LOW_WAVES
    return spectra


def _any_stretch(clips: Floats, rng: Generator, frames: int) -> Floats:
    start = rng.integers(clips.shape[1] - frames + 1)
    stretch: Floats = clips[rng.integers(len(clips)), start : start + frames]
    return stretch


def _shared(one: _Sound, other: _Sound, rng: Generator) -> Floats:
    """Half the power that two sounds gain or lose together: the more, the fewer bins a band has."""
    # Neighbouring frames and bands overlap, so their phases are alike.
    phase = mastering.grain(rng, FRAMES + 2)
    phase = phase[2:] + phase[1:-1] + phase[:-2]
    phase = np.float32(0.55) * phase + np.float32(0.35) * np.roll(phase, 1)
    shared: Floats = np.sqrt(one.power * other.power * _COHERENCE) * np.sin(phase)
    return shared


def _record(bank: Bank, rng: Generator) -> tuple[_Sound | None, Floats]:
    """Perhaps a record with no drums, and the doubt of that for each (frame, drum)."""
    doubt = np.zeros((FRAMES, len(DRUMS)), np.float32)
    for kind, share in _RECORD_SHARES.items():
        if kind in bank.clips and rng.random() < share:
            columns = _any_stretch(bank.clips[kind], rng, _SPANS[rng.integers(len(_SPANS))])
            if kind == "residue":
                doubt -= columns[np.linspace(0, len(columns), FRAMES, False, dtype=int), ONSETS]
            return _Sound.of(columns, rng).through(equalizer(rng, 2.0), 4), doubt
    return None, doubt


def _accompaniment(
    bank: Bank, rng: Generator, index: int | None, frames: slice, record: _Sound | None
) -> _Sound:
    total = [record] if record else []
    odds = 0.25 if record else 1
    layers = [each for each in _LAYERS if each[0] in bank.clips and rng.random() < odds * each[1]]
    for kind, _, mean_db, spread_db in layers if layers or record else _LAYERS[:1]:
        clips = bank.clips[kind]
        columns = _any_stretch(clips, rng, _SPANS[rng.integers(len(_SPANS))])
        if kind in ("band", "bass", "percussion") and index is not None and rng.random() < 0.9:
            in_time = np.flatnonzero(bank.tempos[: len(clips)] == bank.tempos[index])
            if index < len(clips) and rng.random() < 0.5:
                columns = clips[index, frames]
            elif len(in_time):
                columns = clips[rng.choice(in_time), frames]
        level_db = rng.normal(mean_db, spread_db)
        sound = _Sound.of(columns, rng).through(equalizer(rng, 3.5), level_db)
        if total:
            power = total[-1].power + sound.power + 2 * _shared(total[-1], sound, rng)
            sound = _Sound(power, total[-1].spectrum + sound.spectrum)
        total.append(sound)
    return total[-1]


def _mixed(drums: _Sound, rest: _Sound, rng: Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """The power of the sum, the drums' share of it, and the waves of the sum and of the drums."""
    drum_wave = scipy.fft.irfft(drums.spectrum)
    wave = drum_wave + scipy.fft.irfft(rest.spectrum)
    shared = _shared(drums, rest, rng)
    power, own = drums.power + rest.power + 2 * shared, drums.power + shared
    spectra = _low_spectra(wave)
    power[:, :_WAVE_BANDS] = np.square(spectra) @ _LOW_WEIGHTS
    own[:, :_WAVE_BANDS] = (spectra * _low_spectra(drum_wave)) @ _LOW_WEIGHTS
    return power, np.clip(own / (power + np.float32(1e-12)), 0, 1), wave, drum_wave


def _drum_clip(clips: Floats, rng: Generator) -> int:
    """Any clip, or the one of a few that has the most cymbals, which pass for hi-hats if rare."""
    indexes = rng.integers(len(clips), size=3 if rng.random() < _CYMBAL_SHARE else 1)
    return int(indexes[clips[indexes, :, ONSETS.start + CYMBAL].sum(axis=1).argmax()])


def draw_example(bank: Bank, rng: Generator) -> Mix:
    """A random mix of `FRAMES` frames, with its targets."""
    index, kind = _drum_clip(bank.clips["drums"], rng), "drums"
    start = int(rng.integers(CLIP_FRAMES - FRAMES + 1))
    frames = slice(start, start + FRAMES)
    columns = bank.clips["drums"][index, frames]
    for other, share in _DRUM_SHARES.items():
        if other in bank.clips and rng.random() < share:
            kind, columns = other, bank.clips[other][_drum_clip(bank.clips[other], rng), frames]
            break
    drums = _Sound.of(columns, rng).through(equalizer(rng, 2.0))
    case = rng.random()
    alone, drumless = case < _ALONE_SHARE, case > 1 - _DRUMLESS_SHARE
    onsets, velocities, strokes = (
        columns[:, targets].astype("f") * (not drumless)
        for targets in (ONSETS, VELOCITIES, STROKES)
    )
    record, doubt = _record(bank, rng)
    in_time = index if kind == "drums" and not drumless else None
    rest = _accompaniment(bank, rng, in_time, frames, record)
    level_db = rng.normal(-6, 4) if kind in MIXED_KINDS else rng.normal(2, 5.5)
    drum_gain, rest_gain = 1.0, ratio_of(level_db) / (rest.power.sum() / FRAMES + 1e-9)
    if alone:
        rest_gain, doubt = 0 * rest_gain, 0 * doubt
    elif drumless:
        drum_gain, kind = 0.0, "drums"
    medium = mastering.Medium.draw(rng)
    if record and rng.random() < 0.7:
        # Above a dull record's highest frequency, the drums would be too easy to find.
        medium = replace(medium, gains=medium.gains * mastering.bandwidth(record.power))
    elif kind in MIXED_KINDS:
        medium = replace(medium, gains=medium.gains * mastering.bandwidth(drums.power))
    drums, rest = drums.through(medium.gains * drum_gain), rest.through(medium.gains * rest_gain)
    power, mask, wave, drum_wave = _mixed(drums, rest, rng)
    gain = mastering.limiter(power, rng)
    amplitude = np.repeat(np.sqrt(gain), LOW_HOP_SAMPLES)
    wave, drum_wave = wave * amplitude, drum_wave * amplitude
    power = medium.worn(power * gain[:, None], wave, rng)
    onsets[(onsets > 0) & buried(drums.power * gain[:, None], power)] = -1
    onsets = np.where(onsets > 0, onsets, np.minimum(onsets, -doubt))
    unknown = (maximum_filter1d(doubt.max(axis=1), 7, origin=2) > 0.8) | (kind in MIXED_KINDS)
    return Mix(power, onsets, velocities, strokes, mask - 2 * unknown[:, None], wave, drum_wave)


def draw_batch(bank: Bank, rng: Generator, size: int) -> Mix:
    """Examples stacked along a first axis."""
    examples = [draw_example(bank, rng) for _ in range(size)]
    return Mix(*(np.stack(column, dtype="f") for column in zip(*examples, strict=True)))
