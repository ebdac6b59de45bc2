"""Kick and snare templates, refined by correlation with the track (Zils et al. 2002, 3).

The search runs on the mono sound at 11,025 Hz, and positions count samples at that rate.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, oaconvolve, sosfilt, unit_impulse

from ...audio.signal import Audio
from ...core.arrays import Floats, Ints, Rows, collect, padded
from ..level import SILENCE_RMS
from ..picking import local_maxima

RATE_HZ = 11_025

_TEMPLATE_SAMPLES = 660
_STEP_SAMPLES = 55
_ENERGY_STEPS = 4
_GAP_STEPS = 8
_LEAST_RISE = 1.3
_EARLY_SAMPLES, _LATE_SAMPLES = 220, 110
_PEAK_WIDTH_SAMPLES = 2200
_LEAST_QUALITY = 3.0
_LEAST_STRENGTH = 0.6
# The strongest matches of every ten seconds, on average, set what a full hit is.
_FULL_HITS_PER_S = 0.4
_CROSSING_SAMPLES = 440
_CROSSING_CUTOFF_HZ = 200
_CROSSING_OFFSET = 0.05
_CHUNK_SAMPLES = 2048 * _STEP_SAMPLES


@dataclass(frozen=True, eq=False)
class Matches:
    """The best correlation of a template near each energy peak."""

    peaks: Ints
    positions: Ints
    """Where the template starts."""
    amplitudes: Floats
    """The correlation with the template, which has unit energy."""
    qualities: Floats
    """Q: the squared correlation against its mean over the 200 ms around."""

    def strengths(self, duration_s: float) -> Floats:
        """The amplitudes against those of the track's full hits."""
        sharp = self.amplitudes[(self.qualities > _LEAST_QUALITY) & (self.amplitudes > 0)]
        full = np.sort(sharp)[-max(round(_FULL_HITS_PER_S * duration_s), 1) :]
        return self.amplitudes / (max(full.mean(), SILENCE_RMS) if len(full) else np.inf)


def impulse_response(kind: str, edges_hz: float | tuple[float, float], order: int) -> Floats:
    """A first template (section 3.1), of unit energy."""
    sections = butter(order, edges_hz, kind, fs=RATE_HZ, output="sos")
    return _unit(sosfilt(sections, unit_impulse(_TEMPLATE_SAMPLES)))


def filtered(signal: Rows, kind: str, cutoff_hz: float) -> Rows:
    """A (samples, 1) signal through a Butterworth filter of the second order."""
    sections = butter(2, cutoff_hz, kind, fs=RATE_HZ, output="sos")

    def blocks() -> Iterator[Floats]:
        state = np.zeros((1, 2, 1))
        for block in Audio(signal, RATE_HZ).blocks():
            block, state = sosfilt(sections, block, axis=0, zi=state)
            yield block

    return collect(blocks(), 1)


def energy_peaks(signal: Rows) -> Ints:
    """The attacks of the peaks of the short-term energy (section 3.6)."""
    sums = [
        np.add.reduceat(np.square(block[:, 0]), np.arange(0, len(block), _STEP_SAMPLES))
        for block in Audio(signal, RATE_HZ).blocks(_CHUNK_SAMPLES)
    ]
    edge = np.zeros(_ENERGY_STEPS, np.float32)
    energy = sliding_window_view(np.concatenate([edge, *sums, edge]), _ENERGY_STEPS).mean(axis=1)
    rms = np.sqrt(energy / _STEP_SAMPLES)
    before, after = rms[:-_ENERGY_STEPS], rms[_ENERGY_STEPS:]
    peaks = local_maxima(after - before, _GAP_STEPS)
    rising: Ints = peaks[after[peaks] > _LEAST_RISE * before[peaks] + SILENCE_RMS]
    return rising * _STEP_SAMPLES


def crossing_rates_hz(signal: Rows, peaks: Ints) -> Floats:
    """The zero-crossing rate after each peak (section 4.3), as the frequency of a like sine.

    It is taken below 200 Hz or so, since in a mix the guitars and cymbals would set it.
    """
    rates = [np.zeros(0)]
    low = filtered(signal, "low", _CROSSING_CUTOFF_HZ)
    for sounds in _excerpts(low, peaks, _CROSSING_SAMPLES):
        # Just above zero, so that a faint tail before the attack adds no crossings.
        zero = _CROSSING_OFFSET * np.abs(sounds).max(axis=1, keepdims=True)
        rates.append(np.diff(sounds > zero).mean(axis=1) * RATE_HZ / 2)
    return np.concatenate(rates)


def match(signal: Rows, peaks: Ints, template: Floats) -> Matches:
    """Correlate (section 3.2), and measure the highest value near each peak (section 3.3)."""
    positions = np.zeros(len(peaks), np.int64)
    amplitudes, qualities = np.zeros((2, len(peaks)), np.float32)
    for rows, first, span in _spans(signal, peaks, _PEAK_WIDTH_SAMPLES + len(template)):
        correlation = oaconvolve(span, template[::-1], "valid")
        starts = peaks[rows] - first - _EARLY_SAMPLES
        near = sliding_window_view(correlation, _EARLY_SAMPLES + _LATE_SAMPLES)[starts]
        best = starts + near.argmax(axis=1)
        around = sliding_window_view(correlation, _PEAK_WIDTH_SAMPLES)
        around = around[best - _PEAK_WIDTH_SAMPLES // 2]
        positions[rows], amplitudes[rows] = best + first, correlation[best]
        qualities[rows] = correlation[best] ** 2 / (np.square(around).mean(axis=1) + 1e-20)
    return Matches(peaks, positions, amplitudes, qualities)


def refine(signal: Rows, peaks: Ints, template: Floats, *, cycles: int) -> Matches:
    """Mix the template with its good matches until they stay the same (sections 3.4 and 3.5)."""
    matches, inverted = match(signal, peaks, template), match(signal, peaks, -template)
    # A recording may have either polarity.
    if _prominence(inverted) > _prominence(matches):
        template, matches = -template, inverted
    previous: Ints = np.zeros(0, np.int64)
    for _ in range(cycles):
        good = matches.strengths(len(signal) / RATE_HZ) > _LEAST_STRENGTH
        positions = matches.positions[good & (matches.qualities > _LEAST_QUALITY)]
        if not len(positions) or np.array_equal(positions, previous):
            break
        total = np.sum(
            [part.sum(axis=0) for part in _excerpts(signal, positions, len(template))], 0
        )
        template = _unit(template + _unit(total))
        previous, matches = positions, match(signal, peaks, template)
    return matches


def _prominence(matches: Matches) -> float:
    return float(np.sum(np.maximum(matches.amplitudes, 0).astype(np.float64) ** 4))


def _unit(sound: Floats) -> Floats:
    return np.asarray(sound / (np.linalg.norm(sound) + 1e-20), np.float32)


def _spans(signal: Rows, positions: Ints, margin: int) -> Iterator[tuple[Ints, int, Floats]]:
    """Runs of nearby positions: their rows, and the start and samples of the sound around them."""
    breaks = np.flatnonzero(np.diff(positions // _CHUNK_SAMPLES)) + 1
    for rows in np.split(np.arange(len(positions)), breaks) if len(positions) else ():
        first, last = int(positions[rows].min()) - margin, int(positions[rows].max()) + margin
        yield rows, first, padded(signal, first, last)[:, 0]


def _excerpts(signal: Rows, starts: Ints, length: int) -> Iterator[Floats]:
    """The samples from each start on, in batches of (starts, length)."""
    for rows, first, span in _spans(signal, starts, length):
        yield sliding_window_view(span, length)[starts[rows] - first]
