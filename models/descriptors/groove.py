"""Describe what the drums play. docs/catalogue.md gives each descriptor's unit and definition."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.hits import DRUMS, KICK, SNARE, TOM, Hits
from ..core.metre import Metre
from .grid import STEPS_PER_BEAT, Grid, Span, place_hits
from .runs import runs_of, spans_of

GROOVE_VERSION = "1"
"""Changes whenever the same hits and metre would give another groove, or other breaks."""

_PAUSE_S = 4.0
_ALIKE_COSINE = 0.6
_STEADY_S = 0.015
_SWUNG = 0.56
_MIN_OFFBEATS = 3
_GHOST_SHARE = 0.6
_FILL_CONTEXT_BARS = 4
_FILL_USUAL_SHARE = 0.4
_FILL_HITS = 3
_FILL_MAX_BARS = 2


@dataclass(frozen=True, eq=False)
class Groove:
    """The groove columns of the catalogue. What can't be known is None."""

    pattern: Floats | None = None
    """(drums, 12 steps a beat): the share of the most typical bars that have a hit there."""
    swing: float | None = None
    """Where the second of two eighths or sixteenths falls: 0.5 straight, 0.67 in triplets."""
    syncopation: float | None = None
    """0 to 1: how far the kick and the snare avoid the beats."""
    density: float | None = None
    """Hits a second, leaving out pauses of more than 4 s."""
    drum_density: Floats | None = None
    """(drums,): the same for each drum."""
    drum_share: Floats | None = None
    """(drums,): each drum's share of the hits."""
    backbeat: float | None = None
    """-1 to 1: the share of beats 2 and 4 that have a firm snare, less that of beats 1 and 3."""
    timing_ms: float | None = None
    """The median delay of the hits on a beat: below 0 is ahead of it, above 0 behind."""
    steadiness: float | None = None
    """The share of hits within 15 ms of their usual place in the beat."""
    dynamics: float | None = None
    """The standard deviation of MIDI velocity round each drum's own mean."""
    variation: float | None = None
    """The probability that a hit of one bar is missing from another bar."""
    fills: list[Span] | None = None
    """Runs of beats with snare or tom hits that the bars around them lack."""

    def columns(self) -> dict[str, Any]:
        """Plain values for a row of the catalogue."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: dict(zip(DRUMS, value.tolist(), strict=True))
            if isinstance(value, np.ndarray)
            else value
            for name, value in values.items()
        }


def describe_groove(hits: Hits, metre: Metre | None, duration_s: float) -> Groove:
    """Describe a track's hits. Without a metre, only density, shares and dynamics are known."""
    if len(hits) == 0:
        return Groove()
    counts = np.bincount(hits.drums, minlength=len(DRUMS))
    playing_s = _playing_s(hits, duration_s)
    groove = Groove(
        density=len(hits) / playing_s,
        drum_density=counts / playing_s,
        drum_share=counts / len(hits),
        dynamics=_dynamics(hits),
    )
    grid = place_hits(hits, metre) if metre else None
    if grid is None:
        return groove
    swing, swung_eighths = _swing(grid)
    groove = replace(
        groove,
        swing=swing,
        syncopation=_syncopation(grid, swung_eighths),
        timing_ms=None if grid.lag_s is None else 1000 * grid.lag_s,
        steadiness=_steadiness(grid),
    )
    if len(grid.bars) == 0:
        return groove
    bars = grid.by_bar()
    return replace(
        groove,
        pattern=_main_pattern(bars > 0),
        backbeat=_backbeat(bars),
        variation=_variation(bars > 0),
        fills=_fills(grid, bars),
    )


def _playing_s(hits: Hits, duration_s: float) -> float:
    gaps_s = np.diff(hits.times_s, prepend=0, append=max(duration_s, hits.times_s[-1]))
    playing_s = gaps_s[gaps_s <= _PAUSE_S].sum()
    # Lone hits have nothing but pauses between them.
    return float(playing_s if playing_s >= _PAUSE_S else max(gaps_s.sum(), 1e-3))


def _dynamics(hits: Hits) -> float | None:
    counts = np.bincount(hits.drums)
    if counts.max() < 2:
        return None
    means = np.bincount(hits.drums, hits.velocities) / np.maximum(counts, 1)
    return float(np.std(hits.velocities - means[hits.drums]))


def _swing(grid: Grid) -> tuple[float | None, bool]:
    """The swing, and whether it is the eighths that swing."""
    places = grid.places
    # A note just short of the last sixteenth is a hard shuffle, unless there are others before it.
    before, just_short = np.histogram(places, [0.2, 0.715, 0.74])[0]
    is_eighth = (places > 0.42) & (places < (0.74 if just_short > before else 0.715))
    eighths, in_half = places[is_eighth], 2 * places[~is_eighth] % 1
    sixteenths = in_half[(in_half > 0.42) & (in_half < 0.8)]
    # Stray hits fall anywhere, so a subdivision counts only if a fair share of hits is on it.
    enough = max(_MIN_OFFBEATS, 0.06 * len(places))
    has_eighths = len(eighths) >= max(enough, len(sixteenths) / 4)
    if has_eighths and np.median(eighths) >= _SWUNG:
        return float(np.median(eighths)), True
    if len(sixteenths) >= enough:
        return float(np.median(sixteenths)), False
    return float(np.median(eighths)) if has_eighths else None, False


def _syncopation(grid: Grid, swung_eighths: bool) -> float | None:
    velocities = grid.velocities[:, [KICK, SNARE]].max(axis=1)
    if not velocities.any():
        return None
    weakness = np.ones(STEPS_PER_BEAT)
    weakness[0] = 0
    weakness[[6, 7, 8] if swung_eighths else 6] = 0.5
    # A hit that leads into a marked beat pulls against the pulse less than one left hanging.
    leads_in = np.append(velocities[1:, 0] > 0, True)
    return float((velocities @ weakness) @ np.where(leads_in, 0.5, 1) / velocities.sum())


def _steadiness(grid: Grid) -> float | None:
    if len(grid.errors_s) < 8:
        return None
    return float(np.mean(np.abs(grid.errors_s) <= _STEADY_S))


def _main_pattern(played: Bools) -> Floats:
    """The mean of the bars like the most typical one: verse and chorus would blur each other."""
    bars = played.reshape(len(played), -1).astype(np.float32)
    units = bars / np.linalg.norm(bars, axis=1, keepdims=True)
    centre = units[np.argmax(units @ units.mean(axis=0))]
    for _ in range(2):
        likeness = units @ centre / np.linalg.norm(centre)
        alike = likeness >= min(_ALIKE_COSINE, np.quantile(likeness, 2 / 3))
        centre = bars[alike].mean(axis=0)
    pattern: Floats = centre.reshape(played.shape[1:])
    return pattern


def _firm(velocities: Floats) -> Bools:
    """Which of one drum's steps have a hit that is not a ghost note."""
    played = velocities > 0
    if not played.any():
        return played
    firm: Bools = velocities >= _GHOST_SHARE * np.quantile(velocities[played], 0.9)
    return firm


def _backbeat(bars: Floats) -> float | None:
    on_beats = _firm(bars[:, SNARE])[:, ::STEPS_PER_BEAT]
    if on_beats.shape[1] not in (2, 4):
        return None
    return float(on_beats[:, 1::2].mean() - on_beats[:, ::2].mean())


def _variation(played: Bools) -> float | None:
    if len(played) < 2:
        return None
    counts = played.sum(axis=0)
    return float(1 - (counts * (counts - 1)).sum() / (counts.sum() * (len(played) - 1)))


def _fills(grid: Grid, bars: Floats) -> list[Span] | None:
    count, beats_per_bar = grid.bars.shape
    if count < 3:
        return None
    played = np.stack([_firm(bars[:, SNARE]), bars[:, TOM] > 0], axis=1)
    totals = np.cumsum(np.insert(played, 0, False, axis=0), axis=0)
    first = np.maximum(np.arange(count) - _FILL_CONTEXT_BARS, 0)
    stop = np.minimum(np.arange(count) + _FILL_CONTEXT_BARS + 1, count)
    around = (totals[stop] - totals[first] - played) / (stop - first - 1)[:, None, None]
    unusual = (played & (around < _FILL_USUAL_SHARE)).any(axis=1)

    extra = np.zeros(len(grid.starts_s), np.int64)
    extra[grid.bars] = unusual.reshape(count, beats_per_bar, STEPS_PER_BEAT).sum(axis=2)
    starts, stops = runs_of(extra >= 2)
    sums = np.cumsum(np.insert(extra, 0, 0))
    kept = (sums[stops] - sums[starts] >= _FILL_HITS) & (
        stops - starts <= _FILL_MAX_BARS * beats_per_bar
    )
    return spans_of(grid.starts_s[starts[kept]], grid.ends_s[stops[kept] - 1])
