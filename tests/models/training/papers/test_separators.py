"""Each separator's trainer, at a tiny size, on synthesized clips and a user's song."""

from functools import cache

import numpy as np
import pytest

from drumbeam.models.evaluation.scores import separation_scores
from drumbeam.models.methods.tables import SEPARATORS
from drumbeam.models.training.job import TrainingJob
from drumbeam.models.training.papers import nmf_svm, stem_pairs, subband_ica, tfs, wiener
from drumbeam.models.training.render.material import Material
from drumbeam.models.transcription.recording import Recording
from drumbeam.models.weights import FOLDER_VARIABLE
from tests import synth

SONG_S = 2.0
rendered_pair = cache(stem_pairs.rendered_pair)


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("songs")
    synth.write_dataset(folder, [synth.song(duration_s=SONG_S)])
    return folder


@pytest.fixture
def job(tmp_path, songs, monkeypatch):
    monkeypatch.setattr(stem_pairs, "CLIP_S", SONG_S)
    monkeypatch.setattr(stem_pairs, "rendered_pair", rendered_pair)
    return TrainingJob(Material(), tmp_path, tmp_path, scale=0.01, songs=(songs,))


def test_a_users_song_is_cut_into_clips_with_their_own_hits(job, monkeypatch):
    list(stem_pairs.stem_pairs(job, 1))
    monkeypatch.setattr(stem_pairs, "CLIP_S", SONG_S / 2)
    *_, first, second = stem_pairs.stem_pairs(job, 1)
    assert first.drums.shape == second.rest.shape == (synth.RATE_HZ, 2)
    assert second.drums.std() == pytest.approx(second.rest.std(), rel=0.01)
    np.testing.assert_allclose(first.hits.times_s - 1, second.hits.times_s)


@pytest.mark.parametrize(
    ("trainer", "name"),
    [
        (wiener, "enhanced-wiener"),
        (tfs, "informed-tfs"),
        (subband_ica, "subband-ica"),
        (nmf_svm, "nmf-svm"),
    ],
)
def test_a_trained_model_is_used_and_separates_its_song(trainer, name, job, monkeypatch):
    method, song = SEPARATORS.create(name), synth.song(duration_s=SONG_S)
    shipped = method.version
    trainer.train(job)
    monkeypatch.setenv(FOLDER_VARIABLE, str(job.out))
    assert method.version != shipped
    drums = method.separate(Recording(song.mix(0)), song.hits)
    assert separation_scores(drums.samples[:], *song.stems(0)).sir_db > 1
