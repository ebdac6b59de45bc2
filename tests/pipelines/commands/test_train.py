import numpy as np
import pytest

from drumbeam.models import find_beats, separate, transcribe
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import THREE_DRUMS
from drumbeam.models.evaluation.scores import beat_f, count_hits
from drumbeam.models.synthesis.drums import one_shot
from drumbeam.models.transcription.recording import Recording
from drumbeam.models.weights import FOLDER_VARIABLE, weights_path
from drumbeam.pipelines.commands.cli import main
from tests import synth


@pytest.fixture(autouse=True)
def restored_environment(monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, "")


def test_an_interrupted_training_resumes_to_the_same_model(tmp_path, monkeypatch):
    pytest.importorskip("torch", reason="needs the `train` extra")
    from drumbeam.models.training import fitting
    from drumbeam.models.training.drums import train as drums

    synth.write(tmp_path / "samples/kick.wav", Audio.from_array(one_shot("kick"), 44_100))
    synth.write_dataset(tmp_path / "songs", [synth.song()])
    options = ["--scale", "0.0003", "--samples", f"{tmp_path}/samples"]
    options += ["--songs", f"{tmp_path}/songs"]
    monkeypatch.setattr(fitting, "_CHECKPOINT_STEPS", 1)
    loss, banks = drums._loss, []

    def loss_until_interrupted(network, bank, seed, step):
        banks.append(bank)
        if len(banks) == 4:
            raise KeyboardInterrupt
        return loss(network, bank, seed, step)

    monkeypatch.setattr(drums, "_loss", loss_until_interrupted)
    assert main(["train", "--out", f"{tmp_path}/resumed", *options]) == 1
    assert main(["train", "--out", f"{tmp_path}/resumed", *options]) == 0
    steps_with_interruption = len(banks)
    assert main(["train", "--out", f"{tmp_path}/whole", *options]) == 0

    assert steps_with_interruption == len(banks) - steps_with_interruption + 1
    assert {"labelled", "own"} <= set(banks[0].clips)
    model = tmp_path / "whole/drums.onnx"
    assert model.read_bytes() == (tmp_path / "resumed/drums.onnx").read_bytes()
    assert weights_path("drums.onnx") == model
    onsets = Recording(synth.song().mix(0)).activations().onsets
    assert onsets.shape == (800, 5) and np.isfinite(onsets).all()


def test_a_trained_low_network_is_used_for_separation(tmp_path):
    pytest.importorskip("torch", reason="needs the `train` extra")
    mix = synth.song().mix(0)
    shipped, _ = separate(mix.samples, mix.rate_hz)
    assert main(["train", "low-drums", "--scale", "0.0003", "--out", str(tmp_path)]) == 0
    own, _ = separate(mix.samples, mix.rate_hz)
    assert np.isfinite(own).all() and not np.allclose(own, shipped, atol=0.01)


def test_training_goes_on_from_the_shipped_networks_with_labelled_records(tmp_path, caplog):
    pytest.importorskip("torch", reason="needs the `train` extra")
    song = synth.song("rock", bpm=120, duration_s=14)
    records = synth.write_records(tmp_path / "records", [song])
    (records / "broken.flac").write_text("no sound")
    (records / "broken.beats").write_text("0.5\n1\n")
    words = ["--start", "--records", str(records), "--scale", "0.0003", "--out", f"{tmp_path}/out"]
    assert main(["train", "drums", "beats", *words]) == 0
    assert "broken.flac" in caplog.text
    assert {weights_path(name).parent.name for name in ("drums.onnx", "beats.onnx")} == {"out"}
    # A few steps from scratch would have learned nothing.
    samples = song.mix(0).samples
    assert count_hits(song.hits, transcribe(samples, 44_100)).f(THREE_DRUMS) > 0.8
    assert beat_f(song.beats_s, find_beats(samples, 44_100).beats_s) > 0.9


@pytest.mark.parametrize("words", [["banjo"], ["--scale", "0"], ["--seed", "-1"]])
def test_a_wrong_call_exits_with_2(words, tmp_path):
    assert main(["train", *words, "--out", str(tmp_path)]) == 2


def test_a_starting_model_of_another_shape_is_refused_by_name(tmp_path, capsys):
    pytest.importorskip("torch", reason="needs the `train` extra")
    (tmp_path / "drums.onnx").write_bytes(weights_path("low_drums.onnx").read_bytes())
    words = ["--start", str(tmp_path), "--scale", "0.0003", "--out", f"{tmp_path}/out"]
    assert main(["train", "drums", *words]) != 0
    assert "drums.onnx: its layers are not those" in capsys.readouterr().err
