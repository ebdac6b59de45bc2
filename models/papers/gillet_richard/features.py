"""The 147 features of Gillet and Richard 2008 (III-C), for many onsets at a time.

Signals are mono at 44.1 kHz. An onset's window ends at the next onset, or after 200 ms. Levels
are in dB against the sound around the onset, so no feature depends on the recording's gain.
"""

from functools import cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ...audio.signal import ANALYSIS_RATE_HZ
from ...audio.stft import power_of
from ...core.arrays import Bools, Floats, Ints, Rows, padded
from . import cepstrum, spectrum
from .spectrum import FFT_SAMPLES

WINDOW_SAMPLES = ANALYSIS_RATE_HZ // 5

_TEMPORAL_NAMES = (
    "crest_factor",
    "temporal_centroid_s",
    "zero_crossing_rate",
    "robust_zero_crossing_rate",
    "decay_level_db",
    "decay_rate",
)
FEATURE_NAMES = _TEMPORAL_NAMES + spectrum.NAMES + cepstrum.NAMES

# A hard cut through a bass note would put more energy in the top bands than a hi-hat does.
_FADE_SAMPLES = 128
# Windows open and close this early, as an onset may be found one frame after the attack.
_LEAD_SAMPLES = 256
_ENVELOPE_STEP = 90
_HYSTERESIS = 0.25
_BATCH_SAMPLES = 4 * ANALYSIS_RATE_HZ
_TINY = 1e-10


def window_lengths(onsets_s: Floats, duration_s: float) -> Ints:
    """The number of samples in each onset's window."""
    gaps = np.rint(np.diff(onsets_s, append=duration_s) * ANALYSIS_RATE_HZ)
    lengths: Ints = np.clip(gaps, 2 * _FADE_SAMPLES, WINDOW_SAMPLES).astype(np.int64)
    return lengths


def onset_features(signal: Rows, onsets_s: Floats, levels: Floats) -> Floats:
    """The features, (onsets, 147), of a (samples, 1) signal. `levels` are the RMS of 0 dB."""
    starts = np.rint(onsets_s * ANALYSIS_RATE_HZ).astype(np.int64) - _LEAD_SAMPLES
    lengths = window_lengths(onsets_s, len(signal) / ANALYSIS_RATE_HZ)
    values = np.empty((len(starts), len(FEATURE_NAMES)), np.float32)
    batches = starts // _BATCH_SAMPLES
    for rows in np.split(np.arange(len(starts)), np.flatnonzero(np.diff(batches)) + 1):
        if len(rows):
            first = starts[rows[0]] - cepstrum.MARGIN_SAMPLES
            first -= first % cepstrum.HOP_SAMPLES
            last = starts[rows[-1]] + FFT_SAMPLES + cepstrum.MARGIN_SAMPLES
            span = padded(signal, first, last)[:, 0]
            values[rows] = _describe(span, starts[rows] - first, lengths[rows], levels[rows])
    return values


def _describe(span: Floats, starts: Ints, lengths: Ints, levels: Floats) -> Floats:
    position = np.arange(FFT_SAMPLES, dtype=np.float32)
    edge = np.minimum(position, lengths[:, None].astype(np.float32) - position)
    ramp = np.clip(edge / np.float32(_FADE_SAMPLES), 0, 1)
    windows = sliding_window_view(span, FFT_SAMPLES)[starts] * (ramp * ramp * (3 - 2 * ramp))
    windows /= levels[:, None].astype(np.float32)
    spectra = scipy.fft.rfft(windows)
    power = power_of(spectra) * (2 / FFT_SAMPLES)
    power /= lengths[:, None].astype(np.float32)
    quadrature = scipy.fft.irfft(spectra * np.complex64(-1j), FFT_SAMPLES)
    return np.column_stack(
        [
            _temporal(windows, quadrature, lengths),
            spectrum.describe(power),
            cepstrum.describe(span, starts, lengths, levels),
        ]
    )


def _temporal(windows: Floats, quadrature: Floats, lengths: Ints) -> Floats:
    squares = windows * windows
    rms = np.sqrt(squares.sum(axis=1) / lengths + _TINY).astype(np.float32)
    magnitude = np.abs(windows)
    steps = (len(windows), -1, _ENVELOPE_STEP)
    energy = squares.reshape(steps).sum(axis=2)
    times_s = (np.arange(energy.shape[1]) + 0.5) * _ENVELOPE_STEP / ANALYSIS_RATE_HZ
    amplitude = np.sqrt(squares + quadrature * quadrature).reshape(steps).mean(axis=2)
    positive = windows > 0
    return np.column_stack(
        [
            magnitude.max(axis=1) / rms,
            energy @ times_s / (energy.sum(axis=1) + _TINY),
            np.count_nonzero(positive[:, 1:] != positive[:, :-1], axis=1) / lengths,
            _sign_changes(positive, magnitude > _HYSTERESIS * rms[:, None]) / lengths,
            *_decay(amplitude, times_s, lengths / ANALYSIS_RATE_HZ),
        ]
    )


def _sign_changes(positive: Bools, counted: Bools) -> Ints:
    """How often the sign changes among the `counted` samples of each row."""
    signs = positive[counted]
    changes = np.flatnonzero(signs[1:] != signs[:-1])
    sizes = np.count_nonzero(counted, axis=1)
    ends = np.cumsum(sizes)
    inside: Ints = np.searchsorted(changes, ends - 1) - np.searchsorted(changes, ends - sizes)
    return np.maximum(inside, 0)


@cache
def _smoothing(steps: int) -> Floats:
    """The causal 100 ms half Hann window of the paper's note 2, as a matrix."""
    width = 0.1 * ANALYSIS_RATE_HZ / _ENVELOPE_STEP
    delay = np.arange(steps) - np.arange(steps)[:, None]
    weights = np.where((delay >= 0) & (delay < width), np.cos(np.pi / 2 * delay / width) ** 2, 0)
    # Each step is a mean of what precedes it in the window, or every envelope would rise.
    smoothing: Floats = weights / weights.sum(axis=0)
    return smoothing


def _decay(amplitude: Floats, times_s: Floats, durations_s: Floats) -> tuple[Floats, Floats]:
    """A, in dB, and B of the least-squares line through the log of the envelope A exp(-B t)."""
    log = np.log(amplitude @ _smoothing(len(times_s)) + 1e-5)
    weights = (times_s < durations_s[:, None]).astype(np.float64)
    weights /= weights.sum(axis=1, keepdims=True)
    centre_s = weights @ times_s
    offsets_s = times_s - centre_s[:, None]
    rate = -np.sum(weights * offsets_s * log, axis=1) / np.sum(weights * offsets_s**2, axis=1)
    return 20 / np.log(10) * (np.sum(weights * log, axis=1) + rate * centre_s), rate
