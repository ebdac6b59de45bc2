"""Correct the drums under 700 Hz with the places where the same stroke comes again.

A drum's low partials have nearly the same phase at each stroke, and the other instruments' don't.
So the mean of the mix over a hit's repeats is mostly drums, above all where each bin of each repeat
counts inversely to what else sounds in it.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..audio.signal import Audio
from ..audio.stft import Spectra, Stft, power_of
from ..core.arrays import Chunk, Floats, Ints, Rows, chunks, padded
from ..core.hits import KICK, SNARE, TOM, Hits
from .low_network import LOW_RATE_HZ

_REPEATS = 16
_TOGETHER_S = 0.04
# These are samples at the low rate.
_REACH = 20 * LOW_RATE_HZ
_LEAD, _COMPARED, _FADE, _LAG, _RINGING = 24, 320, 80, 17, 800
_STFT = Stft(128, 32)
_BLOCK_HITS, _CHUNK_FRAMES = 64, 256

# A repeat's weight falls with its stroke's unlikeness, and with its frame's.
_STROKE_SHARPNESS, _FRAME_SHARPNESS = 6.0, 3.0
_OWN_WEIGHT = 0.5
_STROKE_VARIANCE = 0.025
# The parts of the mean's variance: what is left of the rest, a rest that loops, and unlike strokes.
_LEFT, _LOOPED, _UNLIKE = 2.0, 6.0, 0.1
_TINY = np.float32(1e-12)


def _strokes(drums: Rows, starts: Ints, lengths: Ints) -> Floats:
    """The start of each stroke, up to the next one, with a norm of 1."""
    span = padded(drums, starts[0], starts[-1] + _COMPARED)[:, 0]
    time = np.arange(_COMPARED)
    gates = np.clip((lengths[:, None] - time) / 16 + 0.5, 0, 1) * np.minimum(time[::-1] / _FADE, 1)
    strokes: Floats = sliding_window_view(span, _COMPARED)[starts - starts[0]] * gates
    strokes /= np.linalg.norm(strokes, axis=1, keepdims=True) + 1e-30
    return strokes.astype(np.float32)


def _repeats(drums: Rows, starts: Ints) -> tuple[Floats, Floats]:
    """For each (hit, repeat), the samples from one to the other, and the repeat's weight."""
    shifts, weights = np.zeros((2, len(starts), _REPEATS))
    lengths = np.diff(starts, append=starts[-1] + _RINGING)
    for block in chunks(len(starts), _BLOCK_HITS):
        own = block.read
        near = slice(*np.searchsorted(starts, starts[own][[0, -1]] + [-_REACH, _REACH]))
        strokes = _strokes(drums, starts[near], lengths[near])
        moved = np.pad(strokes[own.start - near.start : own.stop - near.start], [(0,), (_LAG,)])
        moved = sliding_window_view(moved, _COMPARED, axis=1).reshape(-1, _COMPARED)
        correlations = (strokes @ moved.T).reshape(len(strokes), -1, 2 * _LAG + 1).swapaxes(0, 1)
        lags = correlations[..., 1:-1].argmax(axis=2, keepdims=True) + np.arange(3)
        before, top, after = np.moveaxis(np.take_along_axis(correlations, lags, 2), 2, 0)
        vertex = np.clip(0.5 * (after - before) / (2 * top - before - after + 1e-6), -0.5, 0.5)
        apart = starts[near] - starts[own, None]
        likeness = top + 0.25 * (after - before) * vertex
        weight = np.exp(_STROKE_SHARPNESS * (likeness - 1)) * (apart != 0) * (abs(apart) < _REACH)
        best = np.argsort(-weight, axis=1)[:, :_REPEATS]
        for found, values in ((shifts, apart + _LAG - lags[..., 1] - vertex), (weights, weight)):
            found[own, : best.shape[1]] = np.take_along_axis(values, best, 1)
    return shifts * (weights > 0), weights.astype(np.float32)


def _spectra_at(waves: tuple[Rows, Rows], centres: Floats) -> Spectra:
    """Each wave's spectra around centres that lie between samples."""
    fraction, whole = np.modf(centres + _REACH)
    firsts = whole.astype(np.intp) - _REACH - _STFT.size // 2
    spans = np.stack([padded(w, firsts.min(), firsts.max() + _STFT.size)[:, 0] for w in waves])
    frames = sliding_window_view(spans, _STFT.size, axis=1)[:, firsts - firsts.min()]
    angles = fraction.astype("f")[..., None] * np.linspace(0, np.pi, _STFT.bins, dtype="f")
    spectra: Spectra = scipy.fft.rfft(frames * _STFT.analysis_window)
    spectra *= np.cos(angles) + 1j * np.sin(angles)
    return spectra


def _correction(mix: Spectra, drums: Spectra, weights: Floats) -> Spectra:
    """What to add to each frame's drums, from (frames, repeats, bins). Repeat 0 is the frame."""
    drum_power, rest_power = power_of(drums), power_of(mix - drums)
    unlike = power_of(drums - drums[:, :1])
    own_power, own_rest, totals = drum_power[:, 0], rest_power[:, 0], drum_power.sum(axis=2)
    distance = unlike.sum(axis=2) / (totals + totals[:, :1] + _TINY)
    weights = (weights * np.exp(-_FRAME_SHARPNESS * distance))[..., None]
    weights = weights / (rest_power + _STROKE_VARIANCE * own_power[:, None] + _TINY)
    precision = weights.sum(axis=1)
    weights /= precision[:, None]
    mean, mean_drums, mean_rest_power, mean_unlike = (
        (weights * values).sum(axis=1) for values in (mix, drums, rest_power, unlike)
    )
    # A sequenced bass can be in phase at every repeat too. Then the mean loses little of it.
    left = power_of(mean - mean_drums)
    looped = (left.sum(axis=1) / (mean_rest_power.sum(axis=1) + _TINY))[:, None] ** 4
    variance = _LEFT / precision + _LOOPED * looped * left + _UNLIKE * mean_unlike
    likely = own_power + 2 * power_of(mean_drums)
    own_variance = likely * own_rest / (likely + own_rest + _TINY)
    correction: Spectra = own_variance / (own_variance + variance) * (mean - drums[:, 0])
    return correction


def with_repeats(mix: Rows, drums: Rows, hits: Hits) -> Rows:
    """A better estimate of the `drums` in a `mix`. Both are (samples, 1) at the low rate."""
    times_s = hits.times_s[np.isin(hits.drums, (KICK, SNARE, TOM))]
    times_s = times_s[np.diff(times_s, prepend=-1) > _TOGETHER_S]
    if len(times_s) < 2:
        return drums
    starts = np.rint(times_s * LOW_RATE_HZ).astype(np.intp) - _LEAD
    shifts, weights = _repeats(drums, starts)

    def corrected(spectra: Spectra, chunk: Chunk) -> Spectra:
        centres = np.arange(chunk.start, chunk.stop) * _STFT.hop
        latest = np.searchsorted(starts, centres) - 1
        ringing = np.flatnonzero((latest >= 0) & (centres - starts[latest] < _RINGING))
        if len(ringing):
            hit, itself = latest[ringing], ((0, 0), (1, 0))
            both = _spectra_at((mix, drums), np.pad(shifts[hit], itself) + centres[ringing, None])
            scale = np.abs(both[0]).max() + np.float32(1e-30)
            trust = np.pad(weights[hit], itself, constant_values=_OWN_WEIGHT)
            spectra[ringing, 0] += scale * _correction(both[0] / scale, both[1] / scale, trust)
        return spectra

    return _STFT.filter(Audio(drums, LOW_RATE_HZ), corrected, chunk_frames=_CHUNK_FRAMES).samples
