import numpy as np

from drumbeam.models.descriptors.vectors import unit
from drumbeam.models.search.neighbours import InvertedFile, build_inverted_file

VECTORS = unit(np.random.default_rng(0).standard_normal((12_000, 64)))
EVERY = np.ones(len(VECTORS), bool)


def test_a_thorough_search_is_accurate_even_on_noise():
    index = InvertedFile(build_inverted_file(VECTORS, EVERY))
    found = index.candidates(VECTORS[:20], 30, EVERY, thorough=True)
    truth = np.argsort(-VECTORS[:20] @ VECTORS.T, axis=1)[:, :10]
    assert all(set(best) <= set(rows) for best, rows in zip(truth, found, strict=True))


def test_a_search_widens_until_enough_rows_pass():
    index = InvertedFile(build_inverted_file(VECTORS, EVERY))
    far = VECTORS @ VECTORS[0] < -0.33
    (found,) = index.candidates(VECTORS[:1], 20, far, thorough=False)
    assert found.min() >= 0
    assert far[found].all()
