import numpy as np
import scipy.special

from drumbeam.models.core.odds import expit, logit, softmax


def test_they_agree_with_scipy_even_where_an_exponential_overflows():
    values = np.append(np.random.default_rng(0).normal(0, 8, 98), [-1e4, 1e4]).astype("f")
    with np.errstate(over="raise"):
        assert np.allclose(expit(values), scipy.special.expit(values))
        rows = values.reshape(10, 10)
        assert np.allclose(softmax(rows), scipy.special.softmax(rows, axis=1))
    assert np.allclose(logit(np.array([0.01, 0.5, 0.9])), scipy.special.logit([0.01, 0.5, 0.9]))
