"""Statistics of the whole mix, in windows of 5 s: its spectrum, dynamics, modulation and harmony.

Nothing above 7.3 kHz is read, and nothing more than 55 dB under a window's level, since sample
rates and lossy codecs differ there.
"""

from functools import cache

import numpy as np

from ..audio.spectrogram import FRAME_RATE_HZ, band_centres_hz
from ..core.arrays import Floats, Rows, at_least

WINDOW_FRAMES = 512

# The lowest band is left out as well: it holds rumble, which encoders and masters filter.
_BANDS = slice(1, 78)
_COUNT = _BANDS.stop - _BANDS.start
_MOST_WINDOWS = 24
_FLOOR = 3e-6
_SILENCE_POWER = 1e-10
# A window this far under the loud ones counts half: fades and pauses say little.
_QUIET = 0.03
_MODULATION_EDGES_HZ = (0.15, 0.7, 1.3, 2.1, 3.2, 4.8, 7, 10, 15, 25)
_PERSISTENCE_LAGS = (2, 6, 16, 48)
_CEPSTRA = 14


def window_textures(spectrogram: Rows) -> tuple[Floats, Floats]:
    """The statistics, (windows, features), of evenly spread windows, and weights that sum to 1.

    Silence has no windows.
    """
    frames = len(spectrogram)
    count = min(-(-frames // WINDOW_FRAMES), _MOST_WINDOWS)
    starts = np.linspace(0, max(frames - WINDOW_FRAMES, 0), count).astype(int).tolist()
    windows = [spectrogram[start : start + WINDOW_FRAMES][:, _BANDS] for start in starts]
    windows = [window for window in windows if window.sum() > _SILENCE_POWER * len(window)]
    if not windows:
        return np.empty((0, 0), np.float32), np.empty(0, np.float32)
    # A sound that is shorter than a window is taken as a loop.
    power = np.stack([np.resize(window, (WINDOW_FRAMES, _COUNT)) for window in windows])
    levels = power.sum(axis=(1, 2)) / WINDOW_FRAMES
    weights = levels / (levels + _QUIET * np.quantile(levels, 0.75))
    return _statistics(power / levels[:, None, None]), weights / weights.sum()


def _statistics(power: Floats) -> Floats:
    power = (power[:, ::2] + power[:, 1::2]) / 2 + np.float32(_FLOOR)
    levels = np.log(power)
    coarse = np.log(power @ _groups(8))
    rises = at_least(np.diff(levels, axis=1, prepend=levels[:, :1]), 0) @ _groups(8)
    peaks = levels - levels @ _smoothing()
    parts = [
        *_spectrum(power, levels),
        *_dynamics(coarse, rises),
        *_modulation(coarse, rises),
        *_tonality(peaks),
        *_harmony(power, peaks),
    ]
    return np.concatenate([part.reshape(len(power), -1) for part in parts], axis=1)


def _log(values: Floats) -> Floats:
    logs: Floats = np.log(values + np.float32(0.01))
    return logs


def _spectrum(power: Floats, levels: Floats) -> list[Floats]:
    """The mean spectrum, and how much the cepstrum varies, slowly and from frame to frame."""
    cepstra = levels @ _cosines()
    return [
        levels.mean(axis=1) @ _groups(20),
        np.log(power.mean(axis=1) @ _groups(12)),
        _log(cepstra.std(axis=1)),
        _log(np.abs(cepstra[:, 2:] - cepstra[:, :-2]).mean(axis=1)),
    ]


def _standard(values: Floats) -> Floats:
    centred = values - values.mean(axis=1, keepdims=True)
    scaled: Floats = centred / (centred.std(axis=1, keepdims=True) + np.float32(0.01))
    return scaled


def _dynamics(coarse: Floats, rises: Floats) -> list[Floats]:
    """The spread of each range's level, its attacks and decays, and which ranges move together."""
    frames = coarse.shape[1]
    ranked = np.sort(coarse, axis=1)[:, [frames // 20, frames // 2, frames - frames // 20]]
    steps = _standard(coarse[:, 2:] - coarse[:, :-2])
    first, second = np.triu_indices(coarse.shape[2], 1)
    return [
        _log(np.diff(ranked, axis=1)),
        np.arcsinh((steps * steps * steps).mean(axis=1)),
        _log(np.abs(steps).mean(axis=1)),
        _log(rises.mean(axis=1)),
        _log(rises.std(axis=1)),
        *(
            (each.transpose(0, 2, 1) @ each)[:, first, second] / frames
            for each in (_standard(coarse), _standard(rises))
        ),
    ]


def _modulation(coarse: Floats, rises: Floats) -> list[Floats]:
    """Each range's modulation spectrum, and how exactly its onsets repeat."""
    frames = coarse.shape[1]
    spectra = np.abs(np.fft.rfft(coarse - coarse.mean(axis=1, keepdims=True), axis=1)) ** 2
    edges = np.searchsorted(np.fft.rfftfreq(frames, 2 / FRAME_RATE_HZ), _MODULATION_EDGES_HZ)
    bands = np.add.reduceat(spectra, edges[:-1], axis=1) / frames**2
    onsets = _standard(rises[..., ::2] + rises[..., 1::2])
    repeats = np.fft.irfft(np.abs(np.fft.rfft(onsets, 2 * frames, axis=1)) ** 2, axis=1)
    repeats /= frames
    spans = [repeats[:, start:stop] for start, stop in ((5, 12), (12, 22), (22, 45), (45, 140))]
    return [
        _log(np.sqrt(bands)),
        *(span.max(axis=1) for span in spans),
        repeats[:, 5:140].std(axis=1),
    ]


def _tonality(peaks: Floats) -> list[Floats]:
    """How far partials stand out from the bands around them, and how long they last."""

    def product(lag: int) -> Floats:
        later, earlier = peaks[:, lag:], peaks[:, : peaks.shape[1] - lag]
        # In the top range, a poor codec's holes pass for partials.
        means: Floats = np.einsum("wfb,wfb->wb", later, earlier) @ _groups(8)[:, :-1]
        means /= later.shape[1]
        return means

    contrast = product(0) + np.float32(0.01)
    return [np.log(contrast), *(product(lag) / contrast for lag in _PERSISTENCE_LAGS)]


def _harmony(power: Floats, peaks: Floats) -> list[Floats]:
    """The intervals that sound together, within 0.3 s and within the window, in any key."""
    chroma = (at_least(peaks.copy(), 0) * np.sqrt(np.sqrt(power))) @ _pitch_classes()
    short = chroma.reshape(len(chroma), -1, 16, 12).sum(axis=2) + np.float32(1e-3)
    return [
        np.abs(np.fft.rfft(each / each.sum(axis=2, keepdims=True))[..., 1:]).mean(axis=1)
        for each in (short, short.sum(axis=1, keepdims=True))
    ]


@cache
def _groups(count: int) -> Floats:
    """Triangles that average the bands into `count` ranges, narrower in the bass."""
    centres = 1 + np.linspace(0, 1, count) ** 1.4 * (_COUNT - 4)
    position = np.interp(np.arange(_COUNT), centres, np.arange(count))
    triangles = np.maximum(1 - np.abs(position[:, None] - np.arange(count)), 0)
    weights: Floats = (triangles / triangles.sum(axis=0)).astype(np.float32)
    return weights


@cache
def _smoothing() -> Floats:
    near = np.abs(np.arange(_COUNT)[:, None] - np.arange(_COUNT)) <= 2
    weights: Floats = (near / near.sum(axis=0)).astype(np.float32)
    return weights


@cache
def _cosines() -> Floats:
    basis = np.cos(np.pi * (np.arange(_COUNT)[:, None] + 0.5) * np.arange(_CEPSTRA) / _COUNT)
    orthonormal: Floats = (basis / np.linalg.norm(basis, axis=0)).astype(np.float32)
    return orthonormal


@cache
def _pitch_classes() -> Floats:
    centres_hz = band_centres_hz()[_BANDS]
    semitones = np.abs((12 * np.log2(centres_hz / 440)[:, None] - np.arange(12) + 6) % 12 - 6)
    pitched = (centres_hz > 190) & (centres_hz < 2000)
    weights: Floats = (np.maximum(1 - semitones, 0) * pitched[:, None]).astype(np.float32)
    return weights
