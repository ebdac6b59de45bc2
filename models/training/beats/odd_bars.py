"""Splice music in four into bars of three, five and seven, which the material lacks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...audio.spectrogram import FRAME_RATE_HZ
from .examples import Example

# The beats that make a new bar, counted from the start of an old one.
_PATTERNS = (
    *((0, 1, 2, 2, 3), (0, 1, 2, 3, 3), (0, 1, 1, 2, 3), (0, 1, 2, 1, 3), (0, 1, 2, 3, 2)),
    *((0, 1, 2), (0, 1, 3), (0, 3, 3), (0, 1, 2, 3, 4, 5, 7), (0, 1, 2, 3, 4, 5, 6)),
)
_FEWEST_BARS, _MOST_BARS = 6, 16
# A cut this far ahead of a beat keeps its attack whole.
_LEAD_FRAMES = 5


def in_odd_bars(examples: Sequence[Example], rng: np.random.Generator) -> Iterator[Example]:
    """A spliced copy of each example that has enough bars of four."""
    for example in examples:
        pattern = np.array(_PATTERNS[rng.integers(len(_PATTERNS))])
        firsts = np.searchsorted(example.beats_s, example.downbeats_s - 0.01)[1:-1]
        if len(firsts) <= _FEWEST_BARS or set(np.diff(firsts)) != {4}:
            continue
        firsts = firsts[rng.integers(max(len(firsts) - _MOST_BARS, 1)) :][:_MOST_BARS]
        span = pattern.max() // 4 + 1
        beats = (firsts[:-span:span, None] + pattern).ravel()
        cuts = np.rint(example.beats_s * FRAME_RATE_HZ).astype(int) - _LEAD_FRAMES
        lengths = cuts[beats + 1] - cuts[beats]
        moves = np.cumsum(lengths) - lengths - cuts[beats]
        frames = np.arange(lengths.sum()) - np.repeat(moves, lengths)
        beats_s = example.beats_s[beats] + moves / FRAME_RATE_HZ
        yield replace(
            example,
            log_power=example.log_power.take(frames, axis=1, mode="clip"),
            beats_s=beats_s,
            downbeats_s=beats_s[:: len(pattern)],
        )
