"""Transcribe a take of beatboxing or of taps: find its sounds, and sort them among themselves.

Nothing is learned, since one person's snare is like another's hi-hat. The take's sounds are
clustered, and the clusters are named by how they differ from each other.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from ..audio.signal import ANALYSIS_RATE_HZ, Audio
from ..audio.stft import Stft
from ..core.arrays import Floats, Ints
from ..core.hits import HIHAT, KICK, SNARE, Hits

_STFT = Stft(size=512, hop=220)
_FRAME_S = _STFT.hop / ANALYSIS_RATE_HZ
_EDGES_HZ = np.array([60, 220, 400, 650, 1000, 1500, 2200, 3200, 4500, 6300, 9000, 13000])
_LEAD = 12
_RANGE_DB = 50
_GAP_S = 0.055
_LEAST_RISE_DB = 2.5
_RISE_SHARE = 0.2
_QUIETEST_DB = 22


def hits_of_take(audio: Audio) -> Hits:
    """A kick, snare or hi-hat for each sound in the take."""
    power = _band_power(audio)
    floor = _floor(power)
    onsets = _onsets(power, floor)
    if len(onsets) < 2:
        return Hits.from_arrays((onsets - _LEAD) * _FRAME_S, KICK)
    return Hits.from_arrays((onsets - _LEAD) * _FRAME_S, _sorted(_levels(power, floor, onsets)))


def _band_power(audio: Audio) -> Floats:
    """(frames, bands), with `_LEAD` silent frames before and twice as many after."""
    samples = audio.mono().resampled().samples
    power = np.abs(_STFT.forward(samples - samples.mean(axis=0))[:, 0]) ** 2
    band = np.digitize(_STFT.frequencies_hz(ANALYSIS_RATE_HZ), _EDGES_HZ)
    bands = power @ (band[:, None] == np.arange(1, len(_EDGES_HZ))).astype(np.float32)
    return np.pad(bands, ((_LEAD, 2 * _LEAD), (0, 0)))


def _floor(power: Floats) -> Floats:
    """For each band, the power under which all is noise, or too faint to matter."""
    smooth = uniform_filter1d(power, 9, axis=0)
    sounding = smooth[power.sum(axis=1) > 1e-9 * power.max()]
    noise = np.quantile(sounding, 0.1, axis=0) if len(sounding) else 0
    floor: Floats = 2 * noise + smooth.max() * 10 ** (-_RANGE_DB / 10) + 1e-12
    return floor


def _onsets(power: Floats, floor: Floats) -> Ints:
    """The frames at which the bands rise above all that they were in the 30 ms before."""
    level = 10 * np.log10(uniform_filter1d(power, 3, axis=0).clip(0) + floor)
    before = maximum_filter1d(level, 5, axis=0, origin=2)
    rise = np.maximum(level[4:] - before[:-4], 0).mean(axis=1)
    peaks = find_peaks(rise, _LEAST_RISE_DB, distance=_GAP_S / _FRAME_S)[0]
    if len(peaks):
        peaks = peaks[rise[peaks] >= _RISE_SHARE * np.quantile(rise[peaks], 0.75)]
        loud = maximum_filter1d(level, 9, axis=0, origin=-4)[peaks + 1].mean(axis=1)
        peaks = peaks[loud >= np.quantile(loud, 0.75) - _QUIETEST_DB]
    onsets: Ints = peaks + 2
    return onsets


def _levels(power: Floats, floor: Floats, onsets: Ints) -> Floats:
    """(sounds, 2, bands) in dB: each sound's attack and body, less what was ringing before it."""
    frames = power[(onsets[:, None] + np.arange(-7, 15)).clip(0, len(power) - 1)]
    before = frames[:, :4].mean(axis=1)
    spans = np.stack([frames[:, 6:13].mean(axis=1), frames[:, 13:].mean(axis=1)], axis=1)
    own = np.maximum(spans - before[:, None], 0.1 * spans)
    levels: Floats = 10 * np.log10(own + floor / 2)
    return levels


def _sorted(levels: Floats) -> Ints:
    from scipy.cluster.hierarchy import cut_tree, linkage

    features = levels.reshape(len(levels), -1)
    features = features - 0.5 * features.mean(axis=1, keepdims=True)
    clusters = cut_tree(linkage(features, "ward"), min(3, len(levels)))[:, 0]
    centres = np.array([levels[clusters == k].mean(axis=(0, 1)) for k in range(clusters.max() + 1)])
    tilt = centres[:, -4:].mean(axis=1) - centres[:, :3].mean(axis=1)
    names = np.array([KICK, SNARE, HIHAT])[np.argsort(np.argsort(tilt))]
    return names[clusters]
