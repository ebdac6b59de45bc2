import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import DRUMS, Hit, Hits
from drumbeam.models.evaluation.scores import separation_scores
from drumbeam.models.separation.kit import cleanest_hits
from drumbeam.models.separation.parts import split_drums
from drumbeam.models.synthesis.drums import one_shot

RATE_HZ = 44_100
TIMES_S = {
    "kick": [0.25, 1.25, 2.25, 3.25],
    "snare": [0.75, 1.75, 2.75],
    "hihat": np.arange(0.25, 3, 0.25),
    "tom": [3.5, 3.75, 4.0],
    "cymbal": [3.25],
}


def played(times_s):
    stems = {}
    for drum, times in times_s.items():
        stems[drum], sound = np.zeros((5 * RATE_HZ, 2), np.float32), 0.3 * one_shot(drum)
        for time_s in times:
            span = stems[drum][round(time_s * RATE_HZ) :][: len(sound)]
            span += sound[: len(span), None]
    hits = Hits.of(Hit(time_s, drum) for drum, times in times_s.items() for time_s in times)
    return stems, Audio(sum(stems.values()), RATE_HZ), hits


def test_each_part_holds_its_drum_and_they_add_up():
    stems, drums, hits = played(TIMES_S)
    parts = split_drums(drums, hits)
    np.testing.assert_allclose(
        sum(part.samples for part in parts.values()), drums.samples, atol=1e-5
    )
    for drum, truth in stems.items():
        before, after = (
            separation_scores(sound.samples, truth, drums.samples - truth).sdr_db
            for sound in (drums, parts[drum])
        )
        assert after > max(before + 6, 3), drum


def test_a_drum_that_never_plays_is_nearly_silent():
    _, drums, hits = played({drum: TIMES_S[drum] for drum in ("kick", "snare", "hihat")})
    parts = split_drums(drums, hits)
    for drum in ("tom", "cymbal"):
        assert np.square(parts[drum].samples).sum() < 1e-3 * np.square(drums.samples).sum()
    assert cleanest_hits(drums, drums, hits).keys() == {"kick", "snare", "hihat"}


@pytest.mark.parametrize("length", [0, 1, 5000])
@pytest.mark.parametrize("level", [0, 1e-9, 1])
@pytest.mark.parametrize("hits", [[], [Hit(0, "kick"), Hit(0, "kick"), Hit(99, "tom")]])
def test_odd_sounds_and_hits(length, level, hits):
    sound = Audio.from_array(level * np.random.default_rng(0).uniform(-1, 1, (length, 3)), 8000)
    parts = split_drums(sound, Hits.of(hits))
    assert tuple(parts) == DRUMS
    total = sum(part.samples for part in parts.values())
    np.testing.assert_allclose(total, sound.samples, atol=1e-5 * level)
    assert cleanest_hits(sound, sound, Hits.of(hits)).keys() <= {"kick"}


def test_the_kit_takes_the_hit_that_nothing_else_covers():
    stems, drums, hits = played({drum: TIMES_S[drum] for drum in ("kick", "snare", "hihat")})
    # A tone plays throughout, but for the second snare, and half of it leaks into the drums.
    time_s = np.arange(len(drums)) / RATE_HZ
    tone = (0.2 * np.sin(2000 * time_s) * (np.abs(time_s - 2) > 0.4))[:, None]
    mix, leaky = (Audio.from_array(drums.samples + gain * tone, RATE_HZ) for gain in (1, 0.5))
    sample = cleanest_hits(mix, leaky, hits)["snare"].samples
    truth = stems["snare"][round(1.738 * RATE_HZ) :][: len(sample)]
    assert np.corrcoef(sample[:, 0], truth[:, 0])[0, 1] > 0.95
    assert not sample[[0, -1]].any()
