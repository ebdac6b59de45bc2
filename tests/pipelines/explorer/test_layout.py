import numpy as np
import pytest

from drumbeam.pipelines.explorer.layout import Layout


def clustered(count):
    rng = np.random.default_rng(0)
    groups = np.arange(count) % 6
    vectors = rng.normal(size=(6, 64))[groups] + 0.5 * rng.normal(size=(count, 64))
    return (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).astype(np.float32), groups


def test_like_vectors_lie_together_whether_landmarks_or_not():
    vectors, groups = clustered(600)
    places = Layout.fit(vectors[:90]).place(vectors)
    centres = np.array([places[groups == group].mean(axis=0) for group in range(6)])
    assert (np.linalg.norm(places[:, None] - centres, axis=2).argmin(axis=1) == groups).all()


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_a_few_vectors_each_get_their_own_place(count):
    vectors, _ = clustered(count)
    places = Layout.fit(vectors).place(vectors).round(3)
    assert len(np.unique(places, axis=0)) == count
    assert ((places >= 0) & (places <= 1)).all()
