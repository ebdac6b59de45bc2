import numpy as np
import pytest
from sklearn.svm import SVC

from drumbeam.models.core.errors import BadFileError, UsageError
from drumbeam.models.papers.svm import StoredSvm
from drumbeam.models.weights.archive import load_arrays, save_arrays


def ring(seed, count=300):
    """Points that are true inside a circle, with features on very different scales."""
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(count, 2))
    return points * [1, 1000], np.hypot(*points.T) + rng.normal(0, 0.3, count) < 1.2


def test_decisions_are_scikit_learns():
    features, labels = ring(0)
    scores = (features - features.mean(axis=0)) / features.std(axis=0)
    expected = SVC(C=16, gamma=1 / (2 * 2 * 0.5**2)).fit(scores, labels).decision_function(scores)
    found = StoredSvm.fit(features, labels, c=16, sigma=0.5).decision(features)
    np.testing.assert_allclose(found, expected, atol=0.01)


@pytest.mark.parametrize("groups", [None, np.arange(300) % 4, np.zeros(300, int)])
def test_probabilities_are_calibrated(groups):
    features, labels = ring(1, 3000)
    probability = StoredSvm.fit(*ring(0), groups=groups).probability(features)
    for side in (probability < 0.5, probability >= 0.5):
        assert probability[side].mean() == pytest.approx(labels[side].mean(), abs=0.06)
    assert np.mean((probability > 0.5) == labels) > 0.8


def test_one_class_is_refused():
    with pytest.raises(UsageError, match="each class"):
        StoredSvm.fit(np.eye(8), np.ones(8, bool))


def test_a_stored_machine_gives_the_same_answers(tmp_path):
    features, labels = ring(0)
    svm = StoredSvm.fit(features, labels)
    save_arrays(tmp_path / "m.npz", svm.arrays("kick_"))
    loaded = StoredSvm.from_arrays(load_arrays(tmp_path / "m.npz"), "kick_")
    np.testing.assert_array_equal(loaded.probability(features), svm.probability(features))


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: path.write_bytes(b"not a model"), "no readable model"),
        (lambda path: np.savez(path, mean=np.array([{}]), format_version=1), "no readable model"),
        (lambda path: save_arrays(path, {}, version=2), "too new"),
        (lambda path: save_arrays(path, {}), "no array 'mean'"),
    ],
)
def test_a_bad_model_file_is_named_with_its_fault(tmp_path, write, cause):
    write(tmp_path / "m.npz")
    with pytest.raises(BadFileError, match=rf"m\.npz: .*{cause}"):
        StoredSvm.from_arrays(load_arrays(tmp_path / "m.npz"))
