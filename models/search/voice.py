"""Transcribe a take of beatboxing or of taps: find its sounds, and sort them among themselves.

One person's snare is like another's hi-hat, so no sound is named on its own. The take's sounds are
clustered, and the clusters are named by how they differ from each other.
"""

from itertools import product

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from ..audio.signal import ANALYSIS_RATE_HZ, Audio
from ..audio.stft import Stft
from ..core.arrays import Floats, Ints
from ..core.hits import KICK, Hits

_STFT = Stft(size=512, hop=220)
_FRAME_S = _STFT.hop / ANALYSIS_RATE_HZ
_EDGES_HZ = np.array([60, 220, 400, 650, 1000, 1500, 2200, 3200, 4500, 6300, 9000, 13000])
_LEAD = 12
_RANGE_DB = 50
_GAP_S = 0.045
_LEAST_RISE_DB = 2.5
_RISE_SHARE = 0.15
_QUIETEST_DB = 22
_SYLLABLE_S, _CLOSURE_DB = 0.1, 5
_MOST_STRAYS, _STRAY_GAP = 3, 1.4

# The bands at which five registers start: 60 and 400 Hz, and 1, 3.2 and 6.3 kHz.
_REGISTERS = [0, 2, 4, 7, 9]
# The attack and then the body of a kick, a snare and a hi-hat, against the mean of the three.
_USUAL_DB = np.array(
    [
        [9, 2, -3, -7, -7, 9, 1, -4, -8, -8],
        [1, 5, 6, 3, 0, 2, 6, 8, 6, 5],
        [-10, -7, -3, 4, 7, -11, -7, -4, 2, 3],
    ]
)
# Of two sounds, the brighter is more often meant as the snare.
_DRUM_COSTS = np.array([2, 2, 4])
_CLUSTERS = 5
_SCATTER_WEIGHT, _LEAST_SCATTER, _TAIL = 50, 4, 10


def _whitening(*, own_db: float, register_db: float, body_db: float, gain_db: float) -> Floats:
    """For levels that vary each on its own, by register, in the body as a whole, and all as one."""
    count = len(_REGISTERS)
    covariance = own_db**2 * np.eye(2 * count) + register_db**2 * np.tile(np.eye(count), (2, 2))
    covariance[count:, count:] += body_db**2
    return np.linalg.cholesky(np.linalg.inv(covariance + gain_db**2))


_WITHIN_DRUM = _whitening(own_db=2, register_db=2.5, body_db=1, gain_db=5)
_BETWEEN_PLAYERS = _whitening(own_db=3, register_db=4, body_db=3, gain_db=3)


def hits_of_take(audio: Audio) -> Hits:
    """A kick, snare or hi-hat for each sound in the take."""
    power = _band_power(audio)
    floor = _floor(power)
    onsets = _onsets(power, floor)
    drums = _drums(_levels(power, floor, onsets)) if len(onsets) > 1 else KICK
    return Hits.from_arrays((onsets - _LEAD) * _FRAME_S, drums)


def _band_power(audio: Audio) -> Floats:
    """(frames, bands), with `_LEAD` silent frames before and twice as many after."""
    samples = np.asarray(audio.mono().resampled().samples)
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
    peaks: Ints = find_peaks(rise, _LEAST_RISE_DB, distance=_GAP_S / _FRAME_S)[0]
    if len(peaks) == 0:
        return peaks
    peaks = peaks[rise[peaks] >= _RISE_SHARE * np.quantile(rise[peaks], 0.75)]
    loud = maximum_filter1d(level, 9, axis=0, origin=-4)[peaks + 1].mean(axis=1)
    onsets = peaks[loud >= np.quantile(loud, 0.75) - _QUIETEST_DB] + 2
    # The vowel of "ka" rises too, but no closure of the mouth comes before it.
    spans = np.split(level.mean(axis=1), onsets)[1:-1]
    falls_db = np.array([(np.maximum.accumulate(span) - span).max() for span in spans])
    vowels = (np.diff(onsets) * _FRAME_S < _SYLLABLE_S) & (falls_db < _CLOSURE_DB)
    return _without_strays(onsets[np.append(True, ~vowels)])


def _without_strays(onsets: Ints) -> Ints:
    """Breaths and clicks before and after the beat lie further off than any rest within it."""
    if len(onsets) < 4 * _MOST_STRAYS:
        return onsets
    gaps = np.diff(onsets)
    pauses = gaps > _STRAY_GAP * gaps[_MOST_STRAYS:-_MOST_STRAYS].max()
    kept: Ints = max(np.split(onsets, np.flatnonzero(pauses) + 1), key=len)
    return kept


def _levels(power: Floats, floor: Floats, onsets: Ints) -> Floats:
    """(sounds, 2, bands) in dB: each sound's attack and body, less what was ringing before it."""
    last = np.append(onsets[1:] - 3, len(power) - 1)
    frames = power[np.minimum(onsets[:, None] + np.arange(-7, 18), last[:, None]).clip(0)]
    before = frames[:, :4].mean(axis=1)
    spans = np.stack([frames[:, 6:13].mean(axis=1), frames[:, 13:].mean(axis=1)], axis=1)
    own = np.maximum(spans - before[:, None], 0.1 * spans)
    levels: Floats = 10 * np.log10(own + floor / 2)
    return levels


def _drums(levels: Floats) -> Ints:
    """The drum of each sound. A take may use one, two or all three.

    Every way to name a few clusters is tried. The best has each drum's sounds most alike, and the
    drums as far apart as `_USUAL_DB` has them. Costs are negative log probabilities.
    """
    widths = np.diff([*_REGISTERS, levels.shape[2]])
    sounds = (np.add.reduceat(levels, _REGISTERS, axis=2) / widths).reshape(len(levels), -1)
    clusters = fcluster(linkage(sounds @ _WITHIN_DRUM, "ward"), _CLUSTERS, "maxclust") - 1
    namings = np.array(list(product(range(3), repeat=clusters.max() + 1)))[:, clusters]
    members = np.eye(3)[namings]
    counts = members.sum(axis=1)
    used, means = counts > 0, members.swapaxes(1, 2) / np.maximum(counts, 1)[..., None]
    centres = means @ sounds

    distances = np.square((sounds - members @ centres) @ _WITHIN_DRUM).sum(axis=2, keepdims=True)
    # With heavy tails, a cough doesn't earn a drum of its own.
    scatter = (means @ (_TAIL * np.log1p(distances / _TAIL)))[..., 0]
    unlike = (counts * np.log(scatter + _LEAST_SCATTER)).sum(axis=1) / len(sounds)
    # What the drums have in common is the microphone's and the room's.
    offsets = (centres - _USUAL_DB) * used[..., None]
    offsets -= used[..., None] * (offsets.sum(axis=1) / used.sum(axis=1)[:, None])[:, None]
    unusual = np.square(offsets @ _BETWEEN_PLAYERS).sum(axis=(1, 2)) / 2
    drums: Ints = namings[np.argmin(_SCATTER_WEIGHT * unlike + unusual + used @ _DRUM_COSTS)]
    return drums
