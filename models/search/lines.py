"""Each track's main pattern as lines of bits, one for each drum and each articulation.

A line has a bit for each cell of the bar as `draw_pattern` draws it: 3 or 4 cells a beat. Its key
holds those bits and the bar's layout, so that a search scores each different line only once.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Floats, Ints
from ..core.hits import ARTICULATION_DRUMS, ARTICULATIONS, DRUM_OF_ARTICULATION, DRUMS
from ..descriptors.grid import STEPS_PER_BEAT
from ..descriptors.pattern_text import CELL_OF_STEP, cells_per_beat

LINES = {drum: number for number, drum in enumerate(DRUMS)} | DRUM_OF_ARTICULATION
"""The name of each line, with its drum's number. `snare` is the drum, however it is struck."""

MOST_CELLS = 32
_PLAYED = 0.5
_UNSURE = 0.3, 0.6  # The shares that are drawn as `o`.
_BITS = 1 << np.arange(MOST_CELLS, dtype=np.int64)
_TRACKS_APART_S = 1e6
_NEAR_S = 0.07


class LineLayout(NamedTuple):
    """How a bar is cut into cells. A track with no pattern has no beats."""

    beats: int
    cells_per_beat: int
    guessed: bool
    """The track has no articulations, so this articulation's line is its whole drum's."""

    @classmethod
    def of(cls, code: int) -> "LineLayout":
        """The layout of a key's bits above `MOST_CELLS`."""
        return cls(code >> 4, code & 7, bool(code & 8))


def unpacked(bits: Ints, cells: int) -> Bools:
    """The first cells of some lines, as (lines, cells)."""
    octets = np.ascontiguousarray(bits, "<u4").view(np.uint8).reshape(-1, 4)
    return np.unpackbits(octets, axis=1, count=cells, bitorder="little").view(bool)


def line_columns(patterns: pa.ChunkedArray, played: pa.Table | None) -> dict[str, pa.Array]:
    """`NAME line`, the key, and `NAME unsure`, the bits of the cells that only some bars have.

    `played` has the same rows' `hits`, `articulations`, `beats` and `downbeats`.
    """
    shares, beats, per_beat = _cells(patterns.combine_chunks())
    known: Bools = np.zeros(len(shares), bool)
    parts: Floats = np.zeros((len(shares), 0, MOST_CELLS))
    if played is not None:
        known, parts = _articulations(played, beats, per_beat)
    columns = {}
    for name, drum in LINES.items():
        values, code = shares[:, drum], beats << 4 | per_beat
        if name not in DRUMS:
            code = code | np.where(known, 0, 8)
            if known.any():
                values = values * np.where(known[:, None], parts[:, ARTICULATIONS.index(name)], 1)
        unsure = (values >= _UNSURE[0]) & (values < _UNSURE[1])
        columns[f"{name} line"] = pa.array(code << MOST_CELLS | (values >= _PLAYED) @ _BITS)
        columns[f"{name} unsure"] = pa.array((unsure @ _BITS).astype(np.uint32))
    return columns


def _cells(patterns: pa.StructArray) -> tuple[Floats, Ints, Ints]:
    """The shares, (tracks, drums, MOST_CELLS), each bar's beats, and each beat's cells."""
    lists = patterns.flatten()
    lengths = np.array([pc.list_value_length(steps).fill_null(0) for steps in lists])
    whole = (lengths == lengths[0]).all(axis=0) & (lengths[0] % STEPS_PER_BEAT == 0)
    beats = np.where(whole, lengths[0] // STEPS_PER_BEAT, 0).astype(np.int64)
    beats[4 * beats > MOST_CELLS] = 0
    per_beat = np.zeros_like(beats)
    shares = np.zeros((len(patterns), len(DRUMS), MOST_CELLS), np.float32)
    for count in np.unique(beats[beats > 0]):
        rows = np.flatnonzero(beats == count)
        by_drum = [steps.take(rows).flatten().to_numpy(zero_copy_only=False) for steps in lists]
        steps = np.stack([flat.reshape(-1, count, STEPS_PER_BEAT) for flat in by_drum], axis=1)
        per_beat[rows] = cells_per_beat(steps)
        for cells, cell_of in CELL_OF_STEP.items():
            chosen = per_beat[rows] == cells
            sums = steps[chosen].reshape(-1, STEPS_PER_BEAT) @ np.eye(cells, dtype="f4")[cell_of]
            shares[rows[chosen], :, : count * cells] = sums.reshape(-1, len(DRUMS), count * cells)
    return np.minimum(shares, 1), beats, per_beat


def _articulations(played: pa.Table, beats: Ints, per_beat: Ints) -> tuple[Bools, Floats]:
    """Which tracks have articulations, and each one's share of its drum's hits in each cell."""
    counts = {
        name: pc.list_value_length(played[name]).fill_null(0).to_numpy()
        for name in played.column_names
    }
    known = (counts["articulations"] == counts["hits"]) & (counts["hits"] > 0)
    known &= (counts["beats"] > 1) & (beats > 0)
    shape = (len(played), len(ARTICULATIONS), MOST_CELLS)
    if not known.any():
        return known, np.zeros(shape)
    flat = {name: pc.list_flatten(played[name].filter(known)) for name in counts}
    flat["hits"] = pc.struct_field(flat["hits"], "time")
    tracks = {name: np.repeat(np.flatnonzero(known), counts[name][known]) for name in counts}
    # All tracks on one line of time, so that one interpolation places every hit.
    hits_s, beats_s, downbeats_s = (
        flat[name].to_numpy() + _TRACKS_APART_S * tracks[name]
        for name in ("hits", "beats", "downbeats")
    )
    track, numbers = tracks["hits"], np.arange(len(beats_s))
    first, stop = (
        np.searchsorted(tracks["beats"], np.arange(len(played)), side) for side in ("left", "right")
    )
    starts = np.union1d(first[known], np.rint(np.interp(downbeats_s, beats_s, numbers)))
    cell = np.rint(np.interp(hits_s, beats_s, numbers) * per_beat[track]).astype(np.int64)
    bar = np.maximum(np.searchsorted(starts, cell // per_beat[track], "right") - 1, 0)
    cell = (cell - starts[bar].astype(np.int64) * per_beat[track]) % (beats * per_beat)[track]
    kind = pc.index_in(flat["articulations"], pa.array(ARTICULATIONS)).fill_null(-1).to_numpy()
    inside = (hits_s > beats_s[first[track]] - _NEAR_S) & (hits_s < beats_s[stop[track] - 1])
    inside &= kind >= 0
    places = np.ravel_multi_index((track[inside], kind[inside], cell[inside]), shape)
    hits = np.bincount(places, minlength=np.prod(shape)).reshape(shape).astype(np.float32)
    drums = ARTICULATION_DRUMS
    return known, hits / np.maximum((drums[:, None] == drums).astype(np.float32) @ hits, 1)
