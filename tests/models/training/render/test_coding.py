import numpy as np
import pytest
from scipy.signal import correlate

from drumbeam.models.training.render.coding import through_any_codec
from tests import synth


@pytest.mark.parametrize("seed", range(8))
def test_a_codec_changes_the_sound_but_moves_no_hit(seed):
    sound = 40 * synth.song(duration_s=2.0).mix(0).mono().samples
    coded = through_any_codec(sound, np.random.default_rng(seed))
    assert coded.shape == sound.shape
    assert abs(correlate(coded[:, 0], sound[:, 0]).argmax() - (len(sound) - 1)) < 20
    assert 0.8 < np.corrcoef(coded[:, 0], sound[:, 0])[0, 1] < 0.9999
