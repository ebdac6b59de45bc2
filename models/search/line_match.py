"""Score tracks by how nearly their main patterns have some typed lines. Other lines are free."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pyarrow as pa

from ..core.arrays import Bools, Floats, Ints, chunks
from ..core.hits import CYMBAL, HIHAT, KICK, SNARE
from ..descriptors.grid import STEPS_PER_BEAT
from ..descriptors.pattern_text import CELL_OF_STEP
from .lines import LINES, MOST_CELLS, LineLayout, unpacked

# What a match keeps of its worth when the typed lines have to be read in another way.
_FROM_ANOTHER_BEAT = 0.95
_ON_ANOTHER_GRID = 0.9
_AT_HALF_OR_DOUBLE_TEMPO = 0.85
_IN_ANOTHER_METRE = 0.8
_GUESSED = 0.85
# Of two tracks with a line of quarter notes, the one on the typed grid comes first.
_IN_OTHER_CELLS = 0.99
# The power of those weights for a take, whose beat and first step are only guessed.
_LENIENCE = 0.15
_UNSURE = 0.1
_MOST_BARS = 4
_LEVELS = 200
_ROWS_IN_CACHE = 2**15


@dataclass(frozen=True, eq=False)
class TypedLines:
    """Lines of one length, by their names in `LINES`, with True for a hit."""

    lines: Mapping[str, Bools]
    steps_per_beat: int
    played: bool = False
    """They come from a voice or taps, where a kick or a snare may hide a hi-hat."""

    @property
    def is_whole_kit(self) -> bool:
        """Whether the kick, the snare, and a hi-hat or a cymbal are all named."""
        drums = {LINES[name] for name in self.lines}
        return drums >= {KICK, SNARE} and not drums.isdisjoint({HIHAT, CYMBAL})

    def shortlist(self, rows: pa.RecordBatch, allowed: Bools, count: int) -> Ints:
        """The `count` allowed rows of a segment whose lines, each on its own, match best."""
        total = np.zeros(len(rows), np.int16)
        for number, name in enumerate(self.lines):
            column = rows[f"{name} line"]
            keys = column.dictionary.to_numpy()
            best = np.zeros(len(keys), np.float32)
            for layout, which in _by_layout(keys):
                targets, weights = self._readings(layout)
                hits = unpacked(keys[which], targets.shape[-1]).astype(np.float32)
                weights = weights * (_GUESSED if layout.guessed else 1)
                each = _likeness(targets[:, number], hits, np.ones_like(targets[:, number]))
                best[which] = (weights[:, None] * each).max(axis=0)
            # A line that is just right stays ahead of all others, however unsure its cells.
            levels = (_LEVELS * best + MOST_CELLS * (best == 1)).astype(np.int16)
            indices, unsure = column.indices.to_numpy(), rows[f"{name} unsure"].to_numpy()
            for chunk in chunks(len(rows), _ROWS_IN_CACHE):
                part = chunk.read
                total[part] += levels.take(indices[part]) - np.bitwise_count(unsure[part])
        total = (np.maximum(total, 0) + 1) * allowed
        # Partitioning is slow among so many ties.
        limits = range(1, total.max(initial=0))
        limit = 1 + bisect_right(limits, -count, key=lambda n: -int(np.count_nonzero(total > n)))
        above, tied = np.flatnonzero(total > limit), np.flatnonzero(total == limit)
        return np.concatenate([above, tied[: count - len(above)]])

    def compare(self, rows: pa.RecordBatch, chosen: Ints) -> tuple[Floats, Ints]:
        """For some rows: the likeness of all lines together, from 0 to 1, and a grade.

        The grade is 2 if the lines are drawn just as typed, 1 if they are so in most bars, else 0.
        """
        keys, unsure = (
            np.array([rows[f"{name} {kind}"].take(chosen).cast("int64") for name in self.lines])
            for kind in ("line", "unsure")
        )
        likeness, grades = np.zeros(len(chosen)), np.zeros(len(chosen), np.int64)
        for layout, which in _by_layout(keys.max(axis=0)):
            targets, weights = self._readings(layout)
            weights = weights * (_GUESSED if layout.guessed else 1)
            hits, doubts = (
                np.array([unpacked(line[which], targets.shape[-1]) for line in bits])
                for bits in (keys, unsure)
            )
            shares = np.abs(hits - np.float32(_UNSURE) * doubts)
            by_line = targets.swapaxes(0, 1)
            counted = np.ones_like(by_line)
            if self.played and "hihat" in self.lines:
                hihat = list(self.lines).index("hihat")
                counted[hihat] = by_line[hihat] >= by_line.max(axis=0)
            each = _likeness(by_line, shares, counted).mean(axis=0)
            likeness[which] = (weights[:, None] * each).max(axis=0)
            if (layout.cells_per_beat == 3) != (self.steps_per_beat % 3 == 0):
                likeness[which] *= _IN_OTHER_CELLS
            exact = (targets[weights == 1][:, :, None] == hits).all(axis=(1, 3)).any(axis=0)
            grades[which] = exact * (2 - doubts.any(axis=(0, 2)))
        return likeness, grades

    @cached_property
    def _grid(self) -> Bools:
        return np.array(list(self.lines.values()))

    @cached_property
    def _readings(self) -> Callable[[LineLayout], tuple[Floats, Floats]]:
        return cache(self._find_readings)

    def _find_readings(self, layout: LineLayout) -> tuple[Floats, Floats]:
        """The ways to lay the lines over a bar, (readings, lines, cells), and each one's weight."""
        cells = layout.cells_per_beat
        lines, steps = np.nonzero(self._grid)
        best: dict[bytes, float] = {}
        for stretch in (1, 2, 0.5):
            beats = stretch * self._grid.shape[1] / self.steps_per_beat
            # A loop longer than the bar is matched by each of its bars, or by all at once.
            bars = min(int(np.ceil(beats / layout.beats)), _MOST_BARS)
            turns = np.arange(np.ceil(bars * layout.beats / beats))[:, None]
            places = stretch * steps / self.steps_per_beat + beats * turns
            beat, step = np.divmod(np.rint(places * STEPS_PER_BEAT).astype(int), STEPS_PER_BEAT)
            shown = beat < bars * layout.beats
            grid = np.zeros((len(self._grid), bars * layout.beats, cells), bool)
            line = np.broadcast_to(lines, shown.shape)
            grid[line[shown], beat[shown], CELL_OF_STEP[cells][step[shown]]] = True
            by_bar = grid.reshape(len(grid), bars, layout.beats, cells).swapaxes(0, 1)

            weight = 1.0 if stretch == 1 else _AT_HALF_OR_DOUBLE_TEMPO
            if not np.allclose(places * cells, np.rint(places * cells)):
                weight *= _ON_ANOTHER_GRID
            ratio = max(beats / layout.beats, layout.beats / beats)
            if not np.isclose(ratio, round(ratio)):
                weight *= _IN_ANOTHER_METRE
            for bar in [*by_bar, by_bar.any(axis=0)]:
                for turn in range(layout.beats):
                    key = np.roll(bar, turn, axis=1).tobytes()
                    best[key] = max(best.get(key, 0), weight * (_FROM_ANOTHER_BEAT if turn else 1))
        targets = np.frombuffer(b"".join(best), bool).reshape(len(best), len(self._grid), -1)
        weights = np.array(list(best.values()), np.float32)
        return targets.astype(np.float32), weights**_LENIENCE if self.played else weights


def _by_layout(keys: Ints) -> Iterator[tuple[LineLayout, Ints]]:
    codes = keys >> MOST_CELLS
    for code in np.flatnonzero(np.bincount(codes)):
        if (layout := LineLayout.of(int(code))).beats:
            yield layout, np.flatnonzero(codes == code)


def _likeness(targets: Floats, shares: Floats, counted: Floats) -> Floats:
    """Dice's coefficient of (..., targets, cells) and (..., lines, cells), with 1 for two rests.

    `counted` is 0 for each cell of a target in which a line is free.
    """
    sizes = targets.sum(axis=-1)[..., None] + counted @ shares.swapaxes(-1, -2)
    likeness: Floats = (2 * targets @ shares.swapaxes(-1, -2) + 1) / (sizes + 1)
    return likeness
