import io

import mido
import numpy as np
import pytest

from drumbeam.models.audio.spectrogram import BANDS
from drumbeam.models.evaluation.scores import beat_f
from drumbeam.models.rhythm.beat_network import WEIGHTS
from drumbeam.models.weights import FOLDER_VARIABLE, weights_path
from tests import synth
from tests.analysed import metre_in

pytest.importorskip("torch")
pytest.importorskip("symusic")

from drumbeam.models.training.beats import train as beats
from drumbeam.models.training.beats.batches import Batches, Pool
from drumbeam.models.training.beats.examples import Example, stored
from drumbeam.models.training.beats.records import self_labelled
from drumbeam.models.training.beats.songs import checked, stated_song
from drumbeam.models.training.job import TrainingJob
from drumbeam.models.training.render.material import Material

NONE = np.empty(0)


def midi_of(note_ticks, metre=(3, 4)):
    """Notes of one length at 100 quarters a minute. Every third is held, and the rest are short."""
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=600_000)])
    track.append(mido.MetaMessage("time_signature", numerator=metre[0], denominator=metre[1]))
    rest = 0
    for number in range(120):
        held = note_ticks if number % 3 == 0 else note_ticks // 4
        track.append(mido.Message("note_on", note=60, time=rest))
        track.append(mido.Message("note_off", note=60, time=held))
        rest = note_ticks - held
    mido.MidiFile(tracks=[track], ticks_per_beat=480).save(file=(file := io.BytesIO()))
    return file.getvalue()


@pytest.mark.parametrize(
    ("ticks", "metre", "beat_s", "bar_s"), [(480, (3, 4), 0.6, 1.8), (240, (6, 8), 0.9, 1.8)]
)
def test_a_midi_song_has_its_stated_grid(ticks, metre, beat_s, bar_s):
    song = stated_song(midi_of(ticks, metre))
    assert checked(song) is not None
    np.testing.assert_allclose(np.diff(song.beats_s), beat_s, atol=1e-3)
    assert len(song.downbeats_s) >= 20
    np.testing.assert_allclose(np.diff(song.downbeats_s), bar_s, atol=1e-3)


def test_a_grid_that_the_notes_do_not_follow_is_not_believed():
    assert len(checked(stated_song(midi_of(480))).downbeats_s) == 40
    assert checked(stated_song(midi_of(431))) is None
    assert len(checked(stated_song(midi_of(480, (4, 4)))).downbeats_s) == 0


def test_targets_stay_on_the_sound_through_every_change():
    power = np.full((4000, BANDS), 1e-4, np.float32)
    power[50::50], power[51::50] = 1, 0.3
    beats_s = np.arange(0.5, 40, 0.5)
    clicks = Example("clicks", "rock", stored(power), beats_s, beats_s[::4])
    batch = Batches([Pool([clicks], 1, 0.5)], [], []).draw(np.random.default_rng(0), 12, 640)
    for features, beat in zip(batch["features"], batch["beat"], strict=True):
        level = features[:, :24].mean(axis=1)
        assert np.argmax([np.roll(beat, lag) @ np.gradient(level) for lag in range(-5, 6)]) in (
            4,
            5,
        )
    assert (batch["beat"] * batch["downbeat"]).sum() / batch["beat"].sum() == pytest.approx(
        0.25, abs=0.02
    )


def test_a_record_is_labelled_with_its_beats_and_noise_is_not():
    song = synth.song("rock", bpm=120, duration_s=20)
    record = Example("song", "record", stored(song.mix(0)), NONE, NONE)
    (stretch,) = self_labelled(record, weights_path(WEIGHTS))
    assert stretch.duration_s > 18.9
    assert stretch.bpm == pytest.approx(120, rel=0.002)
    start_s = (record.log_power[0] == stretch.log_power[0, 100]).all(axis=1).argmax() / 100 - 1
    assert beat_f(song.beats_s, start_s + stretch.beats_s) > 0.93
    noise = stored(np.random.default_rng(0).exponential(size=(2000, BANDS)))
    assert not list(self_labelled(Example("", "", noise, NONE, NONE), weights_path(WEIGHTS)))


def test_training_writes_a_model_that_runs_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(beats, "_ROUNDS", ((1, 1e-3),) * 3)
    job = TrainingJob(Material(), tmp_path, tmp_path, scale=0.003)
    beats.train(job)
    first = (tmp_path / WEIGHTS).read_bytes()
    monkeypatch.setattr(Batches, "draw", None)
    beats.train(job)
    assert (tmp_path / WEIGHTS).read_bytes() == first
    assert len(first) < 1.5e6
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    assert metre_in(synth.play([], 1)) is None
