"""Find the breaks of a track: the stretches of a bar or more where the drums play alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..audio.spectrogram import FRAME_RATE_HZ
from ..core.arrays import Floats
from ..core.hits import Hits
from ..core.metre import Metre
from ..transcription.network import Activations
from .grid import Span, beat_lengths_s
from .runs import runs_of, spans_of

ALONE_DB = 12.0
"""In a break, the rest stays this far under the drums of the bar, on every beat."""

_PULSELESS_BEAT_S = 0.5
_AUDIBLE_DB = 25.0
_HITS_PER_BAR = 3
# A frame near the edge of a beat also covers the beat on the other side.
_EDGE_S = 0.04


def _mean_between(power: Floats, starts_s: Floats, ends_s: Floats) -> Floats:
    sums = np.cumsum(np.insert(power, 0, 0), dtype=np.float64)
    frames = np.rint(np.stack([starts_s, ends_s]) * FRAME_RATE_HZ).astype(np.int64)
    first, stop = np.clip(frames, 0, len(power))
    mean: Floats = (sums[stop] - sums[first]) / np.maximum(stop - first, 1)
    return mean


def find_breaks(
    activations: Activations,
    hits: Hits,
    metre: Metre | None,
    duration_s: float,
    *,
    alone_db: float = ALONE_DB,
) -> list[Span]:
    """The breaks, from beat to beat. With no metre, 2 s stand for a bar."""
    if metre is not None and len(metre.beats_s) > 1:
        starts_s, bar = metre.beats_s, metre.beats_per_bar
    else:
        starts_s, bar = np.arange(0, duration_s, _PULSELESS_BEAT_S), 4
    if len(starts_s) < max(bar, 2):
        return []
    ends_s = np.minimum(starts_s + beat_lengths_s(starts_s), duration_s)

    drums = _mean_between(activations.drum_power, starts_s - _EDGE_S, ends_s - _EDGE_S)
    rest = _mean_between(activations.rest_power, starts_s + _EDGE_S, ends_s - _EDGE_S)
    bar_drums = sliding_window_view(drums, bar).mean(axis=1)
    alone = sliding_window_view(rest, bar).max(axis=1) < bar_drums * 10 ** (-alone_db / 10)
    alone &= bar_drums > np.quantile(drums + rest, 0.9) * 10 ** (-_AUDIBLE_DB / 10)

    # A last crash that rings out is not a break, and neither is the silence round one.
    times_s = np.unique(hits.times_s.round(1))
    first, stop = np.searchsorted(times_s, np.stack([starts_s, ends_s]) - 0.06)
    sounding = stop > first
    alone &= sliding_window_view(stop - first, bar).sum(axis=1) >= min(_HITS_PER_BAR, bar)
    alone &= 2 * sliding_window_view(sounding, bar).sum(axis=1) >= bar

    in_break = np.convolve(alone, np.ones(bar)) > 0
    # The beats on the two sides of a gap in the pulse are not neighbours.
    in_break[1:] &= starts_s[1:] - ends_s[:-1] < 1e-3
    firsts, stops = runs_of(in_break)
    audible = np.append(np.flatnonzero(sounding), len(sounding))
    firsts = audible[np.searchsorted(audible, firsts)]
    stops = audible[np.searchsorted(audible, stops) - 1] + 1
    kept = stops - firsts >= bar
    return spans_of(starts_s[firsts[kept]], ends_s[stops[kept] - 1])
