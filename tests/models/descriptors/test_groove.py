import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.catalogue.schema import SCHEMA
from drumbeam.models.core.hits import DRUMS, HIHAT, KICK, SNARE, Hits
from drumbeam.models.core.metre import Metre
from drumbeam.models.descriptors.groove import describe_groove
from drumbeam.models.descriptors.pattern_text import draw_pattern

EIGHTHS = np.arange(0, 4, 0.5)
ROCK = {"kick": [0, 2, 2.5], "snare": [1, 3], "hihat": EIGHTHS}
ROCK_TEXT = [
    "kick   x...|....|x.x.|....",
    "snare  ....|x...|....|x...",
    "hihat  x.x.|x.x.|x.x.|x.x.",
]


def play(bars, *, beats_per_bar=4, bpm=120.0, last_bpm=None):
    """Hits and metre of bars, each {drum: beats}, with "length" if it has another length."""
    lengths = [bar.get("length", beats_per_bar) for bar in bars]
    firsts = np.cumsum([0, *lengths])
    edges_s = np.cumsum([0, *60 / np.linspace(bpm, last_bpm or bpm, firsts[-1])])
    notes = [
        (first + beat, DRUMS.index(drum))
        for first, bar in zip(firsts, bars, strict=False)
        for drum in DRUMS
        for beat in bar.get(drum, [])
    ]
    beats, drums = zip(*notes, strict=True)
    hits = Hits.from_arrays(np.interp(beats, np.arange(len(edges_s)), edges_s), drums)
    return hits, Metre(bpm, 1.0, edges_s[:-1], edges_s[firsts[:-1]], beats_per_bar), edges_s[-1]


def groove_of(bars, **options):
    return describe_groove(*play(bars, **options))


def changed(hits, times_s=None, velocities=100):
    return Hits.from_arrays(hits.times_s if times_s is None else times_s, hits.drums, velocities)


def test_a_plain_rock_beat():
    groove = groove_of([ROCK] * 8)
    assert groove.pattern.shape == (5, 48)
    assert np.flatnonzero(groove.pattern[KICK]).tolist() == [0, 24, 30]
    assert draw_pattern(groove.pattern) == draw_pattern(groove.columns()["pattern"]) == ROCK_TEXT
    assert groove.density == pytest.approx(6.5)
    assert groove.drum_density == pytest.approx([1.5, 1, 4, 0, 0])
    assert groove.drum_share == pytest.approx(np.array([3, 2, 8, 0, 0]) / 13)
    assert (groove.swing, groove.backbeat, groove.steadiness) == (0.5, 1, 1)
    assert (groove.dynamics, groove.variation, groove.fills) == (0, 0, [])
    assert groove.timing_ms == pytest.approx(0, abs=0.01)


def test_sixteenths_and_triplets_keep_their_own_steps():
    groove = groove_of([{"hihat": [0, 0.25, 0.5, 0.75, 1, 4 / 3, 5 / 3, 2, 3]}] * 4)
    assert np.flatnonzero(groove.pattern[HIHAT]).tolist() == [0, 3, 6, 9, 12, 16, 20, 24, 36]


@pytest.mark.parametrize("swing", [0.5, 0.54, 0.58, 0.625, 2 / 3, 0.7, 0.725])
@pytest.mark.parametrize("pair", [1, 0.5], ids=["eighths", "sixteenths"])
def test_swing_is_where_the_second_note_of_a_pair_falls(swing, pair):
    firsts = np.arange(0, 4, pair)
    bar = {"kick": [0, 2], "snare": [1, 3], "hihat": [*firsts, *(firsts + swing * pair)]}
    hits, metre, duration_s = play([bar] * 32, bpm=95)
    loose = hits.times_s + np.random.default_rng(0).normal(0.01, 0.007, len(hits))
    groove = describe_groove(changed(hits, loose), metre, duration_s)
    assert groove.swing == pytest.approx(swing, abs=0.015)
    assert np.sum(groove.pattern[HIHAT] > 0.9) == 2 * len(firsts)


def test_a_shuffle_is_drawn_in_triplets():
    groove = groove_of([{"cymbal": [0, 1, 5 / 3, 2, 3, 11 / 3]}] * 4)
    assert draw_pattern(groove.pattern) == ["cymbal x..|x.x|x..|x.x"]


def test_dotted_rhythms_are_straight_and_quarters_have_no_swing():
    assert groove_of([{"kick": [0, 0.75, 2, 2.75], "snare": [1, 3]}] * 8).swing == 0.5
    assert groove_of([{"kick": [0, 1, 2, 3]}] * 8).swing is None


@pytest.mark.parametrize(
    ("kicks", "expected"),
    [([0, 1, 2, 3], 0), ([0, 1.5], 0.25), ([0, 1.5, 2], 0.25 / 3), ([0.25, 1.75, 2.25], 1)],
)
def test_syncopation(kicks, expected):
    assert groove_of([{"kick": kicks, "hihat": EIGHTHS}] * 4).syncopation == pytest.approx(expected)


@pytest.mark.parametrize(("snares", "expected"), [([3], 0.5), ([0, 1, 2, 3], 0), ([2], -0.5)])
def test_backbeat(snares, expected):
    assert groove_of([ROCK | {"snare": snares}] * 4).backbeat == expected


def test_ghost_notes_weaken_no_backbeat():
    hits, metre, duration_s = play([ROCK | {"snare": [0, 1, 2, 3]}] * 4)
    ghosts = (hits.drums == SNARE) & (hits.times_s % 1 == 0)
    ghosted = changed(hits, velocities=np.where(ghosts, 30, 100))
    assert describe_groove(ghosted, metre, duration_s).backbeat == 1


def test_a_waltz_has_three_beats_and_no_backbeat():
    groove = groove_of([{"kick": [0], "snare": [1, 2]}] * 4, beats_per_bar=3)
    assert draw_pattern(groove.pattern) == ["kick   x...|....|....", "snare  ....|x...|x..."]
    assert groove.backbeat is None


@pytest.mark.parametrize("lag_ms", [-35, 20])
def test_timing_moves_nothing_else(lag_ms):
    hits, metre, duration_s = play([ROCK] * 8)
    groove = describe_groove(changed(hits, hits.times_s + lag_ms / 1000), metre, duration_s)
    assert groove.timing_ms == pytest.approx(lag_ms)
    assert (draw_pattern(groove.pattern), groove.swing, groove.steadiness) == (ROCK_TEXT, 0.5, 1)


def test_steadiness_is_the_share_within_15_ms():
    hits, metre, duration_s = play([ROCK] * 200)
    loose = hits.times_s + np.random.default_rng(0).normal(0, 0.015, len(hits))
    groove = describe_groove(changed(hits, loose), metre, duration_s)
    assert groove.steadiness == pytest.approx(0.68, abs=0.03)


def test_jitter_of_the_beats_is_not_blamed_on_the_drummer():
    hits, metre, duration_s = play([ROCK] * 32)
    beats_s = metre.beats_s + np.random.default_rng(0).uniform(-0.02, 0.02, len(metre.beats_s))
    jittered = Metre(120, 1, beats_s, beats_s[::4], 4)
    assert describe_groove(hits, jittered, duration_s).steadiness > 0.97


def test_dynamics_ignore_the_balance_between_drums():
    hits, metre, duration_s = play([{"kick": EIGHTHS, "hihat": EIGHTHS}] * 4)
    velocities = np.where(hits.drums == KICK, 110, 50) + np.where(hits.times_s % 0.5, -10, 10)
    groove = describe_groove(changed(hits, velocities=velocities), metre, duration_s)
    assert groove.dynamics == pytest.approx(10)


def test_variation_is_the_chance_that_another_bar_lacks_a_hit():
    assert groove_of([{"kick": [0, 1]}, {"kick": [2, 3]}]).variation == 1
    assert groove_of([{"kick": [0, 1]}, {"kick": [0, 3]}]).variation == 0.5


def test_fills_are_found_and_stay_out_of_the_pattern():
    fill = {"kick": [0], "snare": [1, 2, 2.25, 2.5, 2.75], "tom": [3, 3.25, 3.5, 3.75]}
    groove = groove_of([ROCK, ROCK, ROCK, fill] * 2)
    assert groove.fills == [{"start": 7, "end": 8}, {"start": 15, "end": 16}]
    assert draw_pattern(groove.pattern) == ROCK_TEXT
    assert groove_of([fill] * 8).fills == []


def test_the_main_pattern_is_that_of_the_longest_section():
    chorus = {"kick": [0, 1.5], "snare": [1, 3], "cymbal": EIGHTHS}
    assert draw_pattern(groove_of([chorus] * 7 + [ROCK] * 9).pattern) == ROCK_TEXT


def test_a_flawed_transcription_of_an_untidy_performance():
    pick_up, short = {"length": 1, "snare": [0.5]}, {"length": 2, "kick": [0], "snare": [1]}
    bars = [pick_up, *[ROCK] * 20, short, *[ROCK] * 20, *[{}] * 60, *[ROCK] * 20]
    hits, metre, duration_s = play(bars, bpm=105, last_bpm=135)
    rng = np.random.default_rng(1)
    kept = hits[rng.random(len(hits)) > 0.15]
    times_s = [*(kept.times_s + rng.normal(0, 0.01, len(kept))), *rng.uniform(0, duration_s, 80)]
    heard = Hits.from_arrays(times_s, [*kept.drums, *rng.integers(0, 5, 80)])
    groove = describe_groove(heard, metre, duration_s)
    assert draw_pattern(groove.pattern) == ROCK_TEXT
    assert groove.swing == pytest.approx(0.5, abs=0.02)
    assert groove.backbeat > 0.75
    assert groove.fills == []


def test_pauses_and_gaps_in_the_pulse_change_nothing():
    hits, metre, duration_s = play([ROCK] * 8 + [{}] * 8 + [ROCK] * 8)
    beats_s = metre.beats_s[(metre.beats_s < 16) | (metre.beats_s >= 32)]
    groove = describe_groove(hits, Metre(120, 1, beats_s, beats_s[::4], 4), duration_s)
    assert (draw_pattern(groove.pattern), groove.variation) == (ROCK_TEXT, 0)
    assert groove.density == pytest.approx(6.5, rel=0.01)


def test_what_is_unknown_is_none():
    hits, metre, duration_s = play([ROCK] * 4)
    assert set(describe_groove(hits[:0], metre, duration_s).columns().values()) == {None}
    columns = describe_groove(hits, None, duration_s).columns()
    known = {name for name, value in columns.items() if value is not None}
    assert known == {"density", "drum_density", "drum_share", "dynamics"}
    assert draw_pattern(None) == []


@given(
    st.lists(st.tuples(st.floats(0, 20), st.integers(0, 4), st.integers(1, 127)), min_size=1),
    st.lists(st.floats(0.2, 3), max_size=30),
    st.integers(2, 7),
)
def test_any_hits_and_beats_give_finite_columns_that_fit_the_schema(notes, intervals_s, bar):
    beats_s = np.cumsum(intervals_s)
    metre = Metre(120, 1, beats_s, beats_s[1::bar], bar)
    groove = describe_groove(Hits.from_arrays(*zip(*notes, strict=True)), metre, 20)
    columns = groove.columns()
    pa.Table.from_pylist([columns], pa.schema([SCHEMA.field(name) for name in columns]))
    assert all(np.isfinite(value) for value in columns.values() if isinstance(value, float))
    for value in (groove.pattern, groove.syncopation, groove.steadiness, groove.variation):
        assert value is None or np.all((value >= 0) & (value <= 1))
