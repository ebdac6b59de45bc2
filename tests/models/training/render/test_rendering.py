import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models import UsageError
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import KICK, Hits
from drumbeam.models.training.drums.bank import targets_of
from drumbeam.models.training.render.clips import render_clip
from drumbeam.models.training.render.drummer import PlayedKit
from drumbeam.models.training.render.kits import articulation_of, kits
from drumbeam.models.training.render.material import Material
from drumbeam.models.training.render.parts import performances
from drumbeam.models.training.render.patterns import STYLES, programmed_part
from drumbeam.models.training.render.varied_kit import VariedKit
from tests import synth


@given(st.sampled_from(list(STYLES)), st.integers(0, 1000))
def test_a_programmed_part_is_in_order_and_on_its_grid(style, seed):
    part = programmed_part(style, np.random.default_rng(seed), 10)
    assert np.all(np.diff(part.times_s) >= 0)
    assert part.hits.times_s[0] >= 0 and part.hits.times_s[-1] < 10
    assert STYLES[style].bpm[0] <= part.bpm <= STYLES[style].bpm[1]
    np.testing.assert_array_equal(part.downbeats_s, part.beats_s[:: part.beats_per_bar])


def test_a_seed_gives_one_clip_with_stems_of_equal_energy():
    first, again, other = (render_clip(Material(), np.random.default_rng(n), 3) for n in (1, 1, 2))
    np.testing.assert_array_equal(first.mix(), again.mix())
    assert not np.allclose(first.mix(), other.mix())
    assert np.square(first.drums).sum() == pytest.approx(np.square(first.accompaniment).sum(), 1e-3)


def test_a_stroke_sounds_when_its_label_says():
    part = programmed_part("house", np.random.default_rng(0), 4).excerpt(0.1, 2)
    part = part.only((part.drums == KICK) & (part.times_s > 0))
    sound = PlayedKit(Material(), 0, plain=True).play(part, np.random.default_rng(0), channels=1)
    first_s = np.argmax(np.abs(sound) > 0.1 * np.abs(sound).max()) / 44_100
    assert first_s == pytest.approx(part.hits.times_s[0], abs=0.003)


@pytest.mark.parametrize("seed", range(4))
def test_a_varied_kit_keeps_its_time_and_never_repeats_a_stroke(seed):
    kit = VariedKit(Material(), seed, machine=False)
    first, second = kit.stroke("snare"), kit.stroke("snare")
    assert not np.allclose(first[:2000], second[:2000])
    assert np.argmax(np.abs(first) > 0.1 * np.abs(first).max()) < 0.005 * 44_100


def test_a_target_peaks_at_its_hit():
    targets = targets_of(Hits.from_arrays([0, 0.1], [0, 2], [127, 64]), 20).astype(float)
    assert targets[8:13, 2].tolist() == [0, 0.625, 1, 0.625, 0]
    assert targets[10, 7] == pytest.approx(0.5, abs=0.01)
    assert targets[-2:].sum() == 0


@pytest.mark.parametrize(
    ("name", "articulation"),
    [
        ("Kick 2", "kick"),
        ("Hi-Hat Semiopen", "hihat-open"),
        ("Pedal HH", "hihat-pedal"),
        ("hihat", "hihat-closed"),
        ("Snare Rimshot", "snare"),
        ("Tambourine Pedal", "percussion"),
        ("Snare Roll", None),
        ('Ride (Custom, 22")', "ride"),
        ("Crash/Ride Bell", "ride"),
        ("Crash/Ride", "crash"),
        ("bottom crash", "crash"),
        ("floortom_1", "tom"),
        ("tomhi2", "tom"),
    ],
)
def test_names_give_articulations(name, articulation):
    assert articulation_of(name) == articulation


def test_own_samples_are_found_by_file_or_folder_name(tmp_path):
    stroke = Audio.from_array(np.hanning(2000), 44_100)
    for name in ("Kick_1.wav", "Kick_2.wav", "snare/a.flac", "snare/b.WAV", "cello.wav"):
        synth.write(tmp_path / name, stroke)
    (kit,) = kits(Material(samples=(tmp_path,))).values()
    assert {name: [len(voice) for voice in kit[name]] for name in kit} == {
        "kick": [2],
        "snare": [1, 1],
    }


def test_a_folder_with_no_samples_is_named(tmp_path):
    with pytest.raises(UsageError, match=f"{tmp_path.name}: no single hits"):
        kits(Material(samples=(tmp_path,)))


def test_validation_shares_no_kit_stem_or_performance_with_training(training_material):
    def contents(material):
        stems = {path for paths in material.stems.values() for path in paths}
        return set(kits(material)), stems, {played.path for played in performances(material)}

    material = Material(training_material)
    for seen, held_out in zip(contents(material), contents(material.validation()), strict=True):
        assert seen and held_out and not seen & held_out
