import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.evaluation.scores import separation_scores
from drumbeam.models.methods.functions import find_drum_sounds
from drumbeam.models.methods.tables import SEPARATORS
from drumbeam.models.transcription.recording import Recording

RATE_HZ = 48_000
TIME_S = np.arange(RATE_HZ // 6) / RATE_HZ
KICK = np.sin(2 * np.pi * 60 * TIME_S) * np.exp(-25 * TIME_S)
RATTLE = 0.2 * np.random.default_rng(0).standard_normal(len(TIME_S))
SNARE = (0.6 * np.sin(2 * np.pi * 210 * TIME_S) + RATTLE) * np.exp(-35 * TIME_S)
STARTS_S = 0.2 + 0.377 * np.arange(20)


@pytest.fixture(scope="module")
def stems():
    drums = np.zeros((8 * RATE_HZ, 2), np.float32)
    for number, start in enumerate(np.rint(STARTS_S * RATE_HZ).astype(int)):
        sound = np.outer(SNARE, [1, 0.5]) if number % 2 else np.outer(KICK, [1, 1])
        drums[start : start + len(sound)] += 0.5 * sound
    phases = 2 * np.pi * np.outer(np.arange(len(drums)) / RATE_HZ, [331, 443.5])
    return drums, 0.05 * np.sin(phases).astype(np.float32)


def likeness(found, sound):
    found = found[:, 0]
    best = np.correlate(found[::4], sound[::4], "full").max()
    return best / np.linalg.norm(found[::4]) / np.linalg.norm(sound[::4])


def test_it_returns_the_two_sounds_and_their_hits(stems):
    found = find_drum_sounds(sum(stems), RATE_HZ)
    assert found.hits.times_of("kick") == pytest.approx(STARTS_S[::2], abs=0.01)
    assert found.hits.times_of("snare") == pytest.approx(STARTS_S[1::2], abs=0.01)
    assert likeness(found.kick, KICK) > 0.95
    assert likeness(found.snare, SNARE) > 0.85
    left, right = np.linalg.norm(found.snare, axis=0)
    assert right / left == pytest.approx(0.5, abs=0.05)


def test_the_separator_plays_them_without_the_accompaniment(stems):
    track = SEPARATORS.create("template").separate(Recording(Audio(sum(stems), RATE_HZ)))
    scores = separation_scores(track.samples[:], *stems)
    assert track.rate_hz == RATE_HZ
    assert scores.sdr_db > separation_scores(sum(stems), *stems).sdr_db + 6
    assert scores.sir_db > 20


@pytest.mark.parametrize("length", [0, 80, 8000])
def test_silence_separates_into_silence(length):
    silence = np.zeros((length, 3), np.float32)
    track = SEPARATORS.create("template").separate(Recording(Audio(silence, 8000)))
    assert np.array_equal(track.samples[:], silence)
