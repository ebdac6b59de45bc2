"""The 78 cepstral features (III-C): the mean and deviation of 13 MFCCs and their two deltas."""

from functools import cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ...audio.signal import ANALYSIS_RATE_HZ
from ...audio.stft import power_of
from ...core.arrays import Floats, Ints

HOP_SAMPLES = 256
_FRAME_SAMPLES = 1024
_MEL_BANDS = 40
_COEFFICIENTS = 13
_TOP_HZ = 16_000
_FLOOR = 1e-8

MARGIN_SAMPLES = _FRAME_SAMPLES + 2 * HOP_SAMPLES
"""How much sound the features read on each side of a window."""

NAMES = tuple(
    f"{order}mfcc_{number}_{statistic}"
    for statistic in ("mean", "std")
    for order in ("", "delta_", "delta2_")
    for number in range(_COEFFICIENTS)
)


@cache
def _mel_weights() -> Floats:
    mels = np.log1p(np.fft.rfftfreq(_FRAME_SAMPLES, 1 / ANALYSIS_RATE_HZ) / 700)
    position = mels / np.log1p(_TOP_HZ / 700) * (_MEL_BANDS + 1) - 1
    triangles: Floats = np.maximum(1 - np.abs(position[:, None] - np.arange(_MEL_BANDS)), 0)
    return (triangles / _FRAME_SAMPLES**2).astype(np.float32)


def describe(span: Floats, starts: Ints, lengths: Ints, levels: Floats) -> Floats:
    """The features `NAMES` of windows that lie in `span`, `MARGIN_SAMPLES` from its ends."""
    frames = sliding_window_view(span, _FRAME_SAMPLES)[::HOP_SAMPLES]
    spectra = scipy.fft.rfft(frames * np.hanning(_FRAME_SAMPLES).astype(np.float32))
    mel_power = power_of(spectra) @ _mel_weights()

    # A window's frames go from the one centred on its start to the last that ends inside it.
    half = _FRAME_SAMPLES // 2
    counts = np.maximum((lengths - half) // HOP_SAMPLES + 1, 1)
    steps = np.arange(-2, counts.max() + 2)
    power = mel_power[(starts[:, None] - half) // HOP_SAMPLES + steps]
    log = np.log(power / levels[:, None, None].astype(np.float32) ** 2 + np.float32(_FLOOR))
    mfcc = scipy.fft.dct(log, norm="ortho")[..., :_COEFFICIENTS]
    delta = (mfcc[:, 2:] - mfcc[:, :-2]) / 2
    delta2 = (delta[:, 2:] - delta[:, :-2]) / 2
    tracks = np.concatenate([mfcc[:, 2:-2], delta[:, 1:-1], delta2], axis=2)

    weights = (steps[2:-2] < counts[:, None]) / counts[:, None]
    mean = np.einsum("wt,wtc->wc", weights, tracks)
    variance = np.einsum("wt,wtc->wc", weights, (tracks - mean[:, None]) ** 2)
    return np.column_stack([mean, np.sqrt(variance)])
