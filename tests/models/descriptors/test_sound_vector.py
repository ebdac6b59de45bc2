import tempfile

import numpy as np

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.arrays import Spool
from drumbeam.models.core.hits import ARTICULATIONS, HIHAT, Hits
from drumbeam.models.descriptors.describe import played_columns
from drumbeam.models.descriptors.features import descriptors_of
from drumbeam.models.descriptors.patches import patches_of
from tests import synth
from tests.analysed import sound_vector_of

KITS = ["studio", "jazz", "machine", "electro"]


def vector(style, kit, gain=1):
    song = synth.song(style, kit=kit, duration_s=6)
    audio = song.mix(0)
    return sound_vector_of(Audio(audio.samples * gain, audio.rate_hz), song.hits)


def test_a_kit_is_known_under_another_part_and_band():
    first, second = (np.array([vector(style, kit) for kit in KITS]) for style in ("rock", "funk"))
    assert (second @ first.T).argmax(axis=1).tolist() == [0, 1, 2, 3]
    assert np.allclose(np.linalg.norm(first, axis=1), 1)


def test_gain_does_not_matter():
    assert vector("rock", "studio") @ vector("rock", "studio", gain=0.03) > 0.999


def test_silence_and_hits_at_the_very_ends_are_no_trouble():
    silence = Audio.from_array(np.zeros(22_050), 44_100)
    assert sound_vector_of(silence, Hits.of([])) is None
    ends = Hits.from_arrays([0, 0.5], [0, 1])
    assert np.isfinite(sound_vector_of(silence, ends)).all()


def test_a_spectrogram_on_disk_gives_the_same_patches():
    power = np.random.default_rng(0).random((300, 96), np.float32)
    hits = Hits.from_arrays(np.arange(0, 3, 0.2), np.arange(15) % 3)
    with tempfile.TemporaryFile() as file:
        file.write(power.data)
        spool = Spool(file, 96)
        on_disk = patches_of(hits, spool, spool)
    assert (on_disk.features == patches_of(hits, power, power).features).all()


def test_articulations_reach_the_timbre_and_the_descriptors():
    power = np.random.default_rng(0).random((300, 96), np.float32)

    def shares(name):
        named = None if name is None else ARTICULATIONS.index(name)
        hits = Hits.from_arrays(np.arange(0, 3, 0.2), HIHAT, articulations=named)
        row = played_columns(hits, None, 3) | {"articulations": hits.articulation_names}
        timbre = patches_of(hits, power, power).timbre
        np.testing.assert_allclose(descriptors_of(row)[-8:], timbre[-8:])
        return timbre[-8:]

    assert np.isnan(shares(None)).all()
    assert shares("open").max() > 0.9
    assert shares("open") @ shares("closed") == 0
