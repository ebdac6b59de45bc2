import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.core import arrays
from drumbeam.models.core.arrays import Spool, chunks, collect, padded

WHOLE = np.arange(300, dtype=np.float32).reshape(100, 3)


def spooled():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "MEMORY_BYTES", 200)
        return collect(np.array_split(WHOLE, 9), 3)


@given(st.integers(-120, 120), st.integers(-120, 120))
def test_a_spool_slices_as_an_array_does(start, stop):
    spool = spooled()
    assert isinstance(spool, Spool)
    np.testing.assert_array_equal(spool[start:stop], WHOLE[start:stop])


def test_a_spool_survives_pickling():
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(spooled()))[:], WHOLE)


@given(st.integers(-150, 150), st.integers(0, 150))
def test_padding_puts_zeros_outside(start, length):
    expected = np.pad(WHOLE, ((300, 300), (0, 0)))[300 + start : 300 + start + length]
    np.testing.assert_array_equal(padded(spooled(), start, start + length), expected)


@given(st.integers(1, 120), st.integers(0, 120))
def test_chunks_cover_every_row_once(size, margin):
    kept = [WHOLE[chunk.read][chunk.keep] for chunk in chunks(100, size, margin=margin)]
    np.testing.assert_array_equal(np.concatenate(kept), WHOLE)
