from dataclasses import astuple, dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import ARTICULATIONS, HIHAT, THREE_DRUMS, Hit, Hits
from drumbeam.models.core.metre import Metre
from drumbeam.models.evaluation import protocol
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.scores import OPEN_CLOSED, RIDE_CRASH, count_hits, separation_scores
from drumbeam.models.separation.method import Separator
from drumbeam.models.transcription.method import Transcriber
from tests import synth

SONG = synth.song(duration_s=2.0)


@dataclass(frozen=True)
class Untouched(Separator):
    name = version = "untouched"

    def separate(self, recording, hits=None):
        assert (hits is not None) == self.informed
        return recording.audio


class InformedUntouched(Untouched):
    informed = True


@dataclass(frozen=True)
class OneKick(Transcriber):
    name = version = "one-kick"

    def classify(self, analysis):
        return Hits.of([Hit(0.25, "kick")])


def test_hits_match_one_to_one_by_drum_within_50_ms():
    truth = Hits.of([Hit(1, "kick"), Hit(2, "kick"), Hit(3, "snare"), Hit(4, "tom")])
    found = [
        Hit(0.96, "kick"),
        Hit(1.01, "kick"),
        Hit(2.06, "kick"),
        Hit(3, "hihat"),
        Hit(4, "tom"),
    ]
    counts = count_hits(truth, Hits.of(found))
    assert (counts.precision(), counts.recall(), counts.f("tom")) == (2 / 5, 2 / 4, 1)
    assert counts.f(THREE_DRUMS) == pytest.approx(2 / 7)
    assert (counts + count_hits(truth, truth)).f() == pytest.approx(12 / 17)


@given(gain=st.floats(1e-3, 1e3), leak=st.floats(0.01, 3), noise=st.floats(0.01, 3))
def test_separation_scores_of_known_parts(gain, leak, noise):
    drums, rest, artefact = np.sin(2 * np.pi * np.outer([3, 5, 7], np.arange(400) / 400))[..., None]
    scores = separation_scores(gain * (drums + leak * rest + noise * artefact), drums, rest)
    ratios = 1 / (leak**2 + noise**2), 1 / leak**2, (1 + leak**2) / noise**2
    np.testing.assert_allclose(astuple(scores), 10 * np.log10(ratios), atol=1e-6)


def test_a_silent_estimate_scores_worst():
    drums, rest = SONG.stems(0)
    assert astuple(separation_scores(0 * drums, drums, rest)) == (-120, -120, -120)


@pytest.mark.parametrize("separator", [Untouched(), InformedUntouched()])
def test_the_mix_itself_scores_its_level(separator):
    results = protocol.evaluate_separation(separator, [SONG])
    np.testing.assert_allclose([r.scores.sdr_db for r in results], [6, 0, -6], atol=0.8)
    assert np.abs(SONG.mix(6).samples).max() == pytest.approx(0.9)


def test_the_reference_mixes_score_their_level(reference_songs):
    (result,) = protocol.evaluate_separation(
        Untouched(), labelled_songs(reference_songs / "Rock"), [6]
    )
    assert result.scores.sdr_db == pytest.approx(-6, abs=0.3)


def test_songs_are_scored_where_they_have_the_labels():
    songs = [SONG, replace(SONG, accompaniment=None), replace(SONG, hits=None)]
    alone, mixed = protocol.evaluate_transcription(OneKick(), iter(songs), [None, 0])
    assert (alone.songs, mixed.songs) == (2, 1)
    assert (alone.counts.precision(), alone.counts.recall()) == (1, 1 / len(SONG.hits))
    with pytest.raises(UsageError, match="needs its hits and an accompaniment"):
        protocol.evaluate_transcription(OneKick(), songs[1:], [0])


def test_beats_and_downbeats():
    metre = Metre(120, 1, SONG.beats_s + 0.06, SONG.beats_s[1:2], 4)
    (right,) = protocol.evaluate_beats(lambda *_: metre, [SONG], [0])
    (none,) = protocol.evaluate_beats(lambda *_: None, [replace(SONG, downbeats_s=None)], [0])
    assert (right.beat_f, right.downbeat_f, none.beat_f, none.downbeat_f) == (1, 0, 0, None)


def test_articulations_are_scored_on_the_hits_that_are_found():
    def hi_hats(*names):
        indexes = [ARTICULATIONS.index(name) for name in names]
        return Hits.from_arrays(np.arange(len(names)), HIHAT, articulations=indexes)

    truth = hi_hats("open", "open", "closed", "pedal", "open")
    counts = count_hits(truth, hi_hats("open", "closed", "pedal", "closed"))
    assert counts.mean_recall(OPEN_CLOSED) == (1 / 2 + 1) / 2
    assert counts.mean_recall(RIDE_CRASH) is None
    assert count_hits(truth, Hits.from_arrays(np.arange(5), HIHAT)).mean_recall(OPEN_CLOSED) is None
