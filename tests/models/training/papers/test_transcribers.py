import numpy as np
import pytest

from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import Hits
from drumbeam.models.evaluation.scores import count_hits
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.papers.picking import Candidates
from drumbeam.models.training.job import TrainingJob, train
from drumbeam.models.training.papers import labelled_mixes, svm, svm_search
from drumbeam.models.training.papers.feature_selection import rank_by_irmfsp, rank_by_rfe
from drumbeam.models.training.papers.thresholds import learn_thresholds
from drumbeam.models.training.render.material import Material
from drumbeam.models.transcription.recording import Recording
from tests import synth


def test_irmfsp_passes_over_a_copy_of_a_feature_that_it_has_taken():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((600, 8))
    labels = 2 * features[:, 3] + features[:, 6] > 0
    features[:, 1] = features[:, 3]
    ranking = rank_by_irmfsp(features, labels)
    assert list(ranking[:2]) == [1, 6]
    assert sorted(ranking) == list(range(8))


def test_rfe_ranks_the_features_by_their_use():
    features = np.random.default_rng(0).standard_normal((400, 50))
    ranking = rank_by_rfe(features, features[:, [40, 7, 22]] @ [3, -2, 1] > 0)
    assert list(ranking[:3]) == [40, 7, 22]
    assert sorted(ranking) == list(range(50))


def test_no_fold_tests_on_the_group_that_it_trains_on():
    groups = np.arange(90) % 3
    folds = list(svm_search.folds(groups, np.random.default_rng(0)))
    assert [set(groups[train]) for train, _ in folds] == [{0}, {1}, {2}]
    assert [set(groups[test]) for _, test in folds] == [{1, 2}, {0, 2}, {0, 1}]


def test_the_search_finds_the_few_features_that_matter():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((240, 40))
    labels = features[:, 5] - features[:, 30] > 0
    choice = svm_search.search(features, labels, np.arange(240) % 2, rng)
    assert len(choice.columns) <= 8
    assert {5, 30} <= set(choice.columns)
    assert choice.error < 0.1


def test_a_hit_labels_only_its_nearest_onset():
    truth = Hits.from_arrays([1.0, 1.03, 2.0, 3.0], [0, 2, 1, 4])
    labels = svm.onset_labels(np.array([0.96, 1.01, 2.06, 3.0]), truth)
    assert np.argwhere(labels).tolist() == [[1, 0], [1, 2]]


def test_a_threshold_leaves_the_fewest_errors():
    strengths = np.array([0.9, 0.8, 0.7, 0.6, 0.4, 0.3, 0.2, 0.1])
    found = [Candidates(np.arange(8.0), strengths, strengths)]
    truth = Hits.from_arrays([0, 1, 3, 7], 0)
    thresholds = learn_thresholds([(found, Hits.from_arrays([0, 1, 2], 0)), (found, truth)])
    assert thresholds.least == pytest.approx([0.6], abs=0.1)
    confidences = thresholds.pick(found).confidences
    assert confidences[0] > 0.5
    assert (np.diff(confidences) < 0).all()
    with pytest.raises(UsageError, match="too few hits of kick"):
        learn_thresholds([(found, Hits.of([]))])


@pytest.fixture(scope="module")
def own_songs(tmp_path_factory):
    songs = [synth.song("rock", duration_s=3.0, seed=seed) for seed in range(3)]
    return synth.write_dataset(tmp_path_factory.mktemp("songs"), songs), songs


def test_each_of_the_users_songs_stays_in_one_group(own_songs, tmp_path):
    job = TrainingJob(Material(), tmp_path, tmp_path, songs=(own_songs[0],))
    assert [mix.group for mix in labelled_mixes.own_mixes(job, (0, None, 0))] == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize("name", ["nmf", "psa", "template", "svm"])
def test_a_trained_model_is_used_and_transcribes_the_songs_it_learned(
    name, own_songs, tmp_path, monkeypatch
):
    # A corner of the grid, and one level of short clips, keep this quick.
    monkeypatch.setattr(svm_search, "FEATURE_COUNTS", (4, 16))
    monkeypatch.setattr(svm_search, "SIGMAS", (1.0,))
    monkeypatch.setattr(svm_search, "COSTS", (2.0,))
    monkeypatch.setattr(svm, "MIXED_LEVELS_DB", (None,))
    monkeypatch.setattr(labelled_mixes, "CLIP_S", 2.0)
    folder, songs = own_songs
    shipped = TRANSCRIBERS.create(name).version
    train(name, TrainingJob(Material(), tmp_path, tmp_path / "work", scale=0.001, songs=(folder,)))
    monkeypatch.setenv("DRUMBEAM_MODELS", str(tmp_path))
    method = TRANSCRIBERS.create(name)
    assert method.version != shipped
    hits = method.transcribe(Recording(songs[0].mix(None)))
    assert count_hits(songs[0].hits, hits).f(("kick", "snare")) > 0.7
