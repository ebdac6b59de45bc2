import doctest

import numpy as np
import pytest

from drumbeam import models
from drumbeam.models import DRUMS, UsageError, separate, transcribe
from drumbeam.models.methods import functions
from tests import synth


def test_the_docstring_examples_hold():
    failed, attempted = doctest.testmod(functions)
    assert attempted and not failed


def test_every_public_name_exists():
    assert all(getattr(models, name) is not None for name in models.__all__)


def test_integer_samples_give_the_hits_of_floats():
    samples = synth.song().mix(0).samples
    floats, integers = (transcribe(x, 44_100) for x in (samples, (samples * 32767).astype("i2")))
    assert len(floats) > 20
    # Of two drums that are struck together, rounding decides which comes first.
    for drum in DRUMS:
        np.testing.assert_allclose(integers.times_of(drum), floats.times_of(drum), atol=0.002)


def test_stems_have_the_shape_of_the_input_and_add_up_to_it():
    samples = synth.song().mix(0).samples[:, 0]
    drums, rest = separate(samples, 44_100)
    assert 0.1 < np.square(drums).sum() / np.square(samples).sum() < 0.9
    np.testing.assert_allclose(drums + rest, samples, atol=1e-6)


@pytest.mark.parametrize(
    ("samples", "rate_hz", "message"),
    [
        (np.zeros((2, 44_100)), 44_100, "transpose"),
        (np.full(100, np.nan), 44_100, "finite"),
        (np.zeros(100), 0, "positive whole number"),
    ],
)
def test_a_wrong_array_names_the_remedy(samples, rate_hz, message):
    with pytest.raises(UsageError, match=message):
        transcribe(samples, rate_hz)
