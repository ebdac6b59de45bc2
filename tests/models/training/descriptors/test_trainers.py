import numpy as np
import pytest

from drumbeam.models import tag
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.descriptors.describe import describe_version
from drumbeam.models.descriptors.patches import FEATURES, Patches
from drumbeam.models.descriptors.sound_vector import project
from drumbeam.models.tagging.shipped_model import WEIGHTS, ShippedModel
from drumbeam.models.training.descriptors import sound_vector
from drumbeam.models.training.job import TrainingJob, train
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


@pytest.mark.parametrize("target", ["rhythm-vector", "sound-vector", "mix-vector", "style"])
def test_a_tiny_run_makes_a_model_that_the_product_uses(target, tmp_path, monkeypatch):
    if target == "rhythm-vector":
        pytest.importorskip("torch")
    shipped = describe_version()
    train(target, TrainingJob(Material(), tmp_path, tmp_path, scale=0.001))
    monkeypatch.setenv("DRUMBEAM_MODELS", str(tmp_path))
    assert describe_version() != shipped
    song = synth.song()
    columns = columns_of(song.mix(0), song.hits)
    for name in ("rhythm_vector", "sound_vector", "mix_vector"):
        assert np.linalg.norm(columns[name]) == pytest.approx(1, abs=1e-4)


def test_genres_are_learned_from_records_with_the_vectors_that_they_need(tmp_path, monkeypatch):
    records, out = tmp_path / "records", tmp_path / "out"
    names = [(genre, kit) for genre in ("house", "jazz") for kit in ("studio", "jazz", "machine")]
    for genre, kit in names:
        synth.write(records / f"{genre}-{kit}.wav", synth.song(genre, kit=kit, duration_s=6).mix(0))
    lines = [f"{genre}-{kit}.wav,{genre}" for genre, kit in names]
    (records / "index.csv").write_text("\n".join(["path,genre", *lines]))
    monkeypatch.setenv("DRUMBEAM_MODELS", str(out))
    job = TrainingJob(Material(), out, tmp_path / "work", scale=0.001, records=(records,))
    for target in ("sound-vector", "mix-vector", "genre"):
        train(target, job)
    songs = (synth.song(genre, kit="electro", duration_s=6) for genre in ("house", "jazz"))
    rows = [columns_of(song.mix(0)) | {"source": f"/{n}"} for n, song in enumerate(songs)]
    write_rows(tmp_path / "catalogue", rows)
    report = tag(tmp_path / "catalogue")
    assert (report.model, report.genres) == ("shipped", {"house": 3, "jazz": 3})
    assert report.predictions["predicted_genre"].to_pylist() == ["house", "jazz"]


def test_with_no_records_genres_are_learned_from_rendered_mixes(tmp_path):
    train("genre", TrainingJob(Material(), tmp_path, tmp_path, scale=0.001))
    model = ShippedModel.load(tmp_path / WEIGHTS)
    assert len(model.genres) >= 2
    assert np.isfinite([model.model.sharpness, model.extent.reach]).all()
