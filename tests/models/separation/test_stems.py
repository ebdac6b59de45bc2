import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models import separation_method
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.errors import UsageError
from drumbeam.models.separation.remix import remix
from drumbeam.models.separation.stems import Stems, held_under, split
from drumbeam.models.transcription.recording import Recording
from tests import synth


@given(st.integers(2, 5), st.integers(0, 99))
def test_stems_are_held_under_the_ceiling_and_keep_their_sum(count, seed):
    stems = np.random.default_rng(seed).normal(size=(count, 500))
    stems = stems[:, np.abs(stems.sum(axis=0)) <= 1]
    held = held_under(stems.copy(), 1.0)
    np.testing.assert_allclose(held.sum(axis=0), stems.sum(axis=0), atol=1e-9)
    assert (np.abs(held) <= np.minimum(np.abs(stems), 1) + 1e-9).all()
    fine = np.abs(stems).max(axis=0) <= 1
    np.testing.assert_array_equal(held[:, fine], stems[:, fine])


@pytest.mark.parametrize(("drive", "level"), [(6, 1), (1, 1e-4), (1, 0), (1, 30_000)])
def test_the_stems_of_a_crushed_a_faint_and_a_hot_mix(drive, level):
    mix = np.clip(drive * synth.song().mix(0).samples, -1, 1) * np.float32(level)
    stems = split(Recording(Audio(mix, 44_100)), separation_method("neural"))
    np.testing.assert_allclose(stems.drums.samples + stems.rest.samples, mix, atol=1e-6 * level)
    for stem in (stems.drums.samples, stems.rest.samples):
        assert np.abs(stem).max() <= max(level, 1)
        assert np.linalg.norm(stem) >= 0.2 * np.linalg.norm(mix)


def test_an_informed_method_needs_hits():
    with pytest.raises(UsageError, match="needs the true hits"):
        split(Recording(synth.song().mix(0)), separation_method("informed-tfs"))


def test_a_remix_is_turned_down_only_if_it_would_clip():
    drums, rest = synth.song().stems(0)
    stems = Stems(Audio(drums, 44_100), Audio(rest, 44_100))
    np.testing.assert_array_equal(remix(stems, -np.inf).samples, rest)
    np.testing.assert_allclose(remix(stems, 0).samples, drums + rest, atol=1e-6)
    loud = rest + 10 ** (12 / 20) * drums
    assert np.abs(loud).max() > 1
    np.testing.assert_allclose(remix(stems, 12).samples, loud / np.abs(loud).max(), atol=1e-6)
    for wrong in (12.1, np.inf, np.nan):
        with pytest.raises(UsageError, match=r"to \+12"):
            remix(stems, wrong)
