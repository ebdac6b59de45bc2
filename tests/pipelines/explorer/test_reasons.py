import numpy as np
import pytest

from drumbeam.models.core.hits import DRUMS
from drumbeam.models.search.typed_pattern import parse_pattern
from drumbeam.pipelines.explorer.reasons import reason

ROCK = "kick:x.......x.x..... snare:....x.......x... hihat:x.x.x.x.x.x.x.x."


def grid(text):
    cells = np.sign(parse_pattern(text)).reshape(len(DRUMS), -1, 4)
    return dict(zip(DRUMS, cells.tolist(), strict=True))


@pytest.mark.parametrize(
    ("pattern", "bpm", "rhythm", "sound", "expected"),
    [
        (ROCK, 121, 1, None, "Same kick, snare and hi-hat · same tempo"),
        ("kick:x.x.....x....... hihat:x", 90, 0.8, 0.1, "Same kick · similar hi-hat"),
        ("tom:x...........", None, 0.1, 0.9, "Similar drum sound"),
        ("tom:x...........", None, 0.4, None, "Some likeness in rhythm"),
        ("tom:x...........", None, -0.2, None, "Little in common"),
    ],
)
def test_reasons(pattern, bpm, rhythm, sound, expected):
    match = {"grid": grid(pattern), "bpm": bpm, "rhythm_score": rhythm, "sound_score": sound}
    assert reason({"grid": grid(ROCK), "bpm": 120}, match) == expected
