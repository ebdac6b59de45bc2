import numpy as np
import pytest

from drumbeam.models.descriptors.describe import describe_version
from drumbeam.models.descriptors.patches import FEATURES, Patches
from drumbeam.models.descriptors.sound_vector import project
from drumbeam.models.training.descriptors import sound_vector, style
from drumbeam.models.training.job import TrainingJob
from drumbeam.models.training.render.material import Material
from tests import synth
from tests.analysed import columns_of


def test_the_sound_vector_learns_what_two_parts_on_one_kit_share():
    rng = np.random.default_rng(0)

    def kit():
        sound = rng.normal(0, 1, (5, 20)).repeat(10, axis=1)
        for _ in range(2):
            part = rng.normal(0, 3, (5, 4)).repeat(50, axis=1)
            for _ in range(2):
                rest = rng.normal(0, 0.3, (5, FEATURES - 400))
                yield Patches(np.hstack([sound, part, rest], dtype=np.float32), np.full(5, 10.0))

    model = sound_vector.fit([patches for _ in range(100) for patches in kit()])
    unseen = np.array([[project(patches, model) for patches in kit()] for _ in range(10)])
    assert (unseen[:, 0] @ unseen[:, 3].T).argmax(axis=1).tolist() == list(range(10))


@pytest.mark.parametrize("target", ["rhythm_vector", "sound_vector", "style"])
def test_a_tiny_run_makes_a_model_that_the_product_uses(target, tmp_path, monkeypatch):
    if target == "rhythm_vector":
        pytest.importorskip("torch")
        from drumbeam.models.training.descriptors import rhythm_vector as trainer
    else:
        trainer = {"sound_vector": sound_vector, "style": style}[target]
    shipped = describe_version()
    trainer.train(TrainingJob(Material(), tmp_path, tmp_path, scale=0.001))
    monkeypatch.setenv("DRUMBEAM_MODELS", str(tmp_path))
    assert describe_version() != shipped
    song = synth.song()
    columns = columns_of(song.mix(0), song.hits)
    for name in ("rhythm_vector", "sound_vector"):
        assert np.linalg.norm(columns[name]) == pytest.approx(1, abs=1e-4)
