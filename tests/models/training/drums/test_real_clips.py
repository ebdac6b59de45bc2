import numpy as np

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import KICK
from drumbeam.models.training.drums.bank import CLIP_FRAMES, CLIP_S, ONSETS
from drumbeam.models.training.drums.real_clips import model_labelled_clips
from drumbeam.models.training.job import TrainingJob
from drumbeam.models.training.render.material import Material
from drumbeam.models.weights import weights_path
from tests import synth


def test_a_teacher_labels_a_record_with_drums_and_keeps_one_without_as_accompaniment(tmp_path):
    song = synth.song("rock", bpm=120, duration_s=CLIP_S + 1)
    synth.write(tmp_path / "records/song.flac", song.mix(0))
    synth.write(tmp_path / "records/band.flac", Audio(song.stems(0)[1], synth.RATE_HZ))
    job = TrainingJob(Material(), tmp_path, tmp_path, records=(tmp_path / "records",))
    clips = model_labelled_clips(job, weights_path("drums.onnx"))
    assert {kind: len(found) for kind, found in clips.items()} == dict.fromkeys(
        ("record", "residue", "drumless"), 1
    )
    kicks = np.rint(100 * song.hits.times_s[song.hits.drums == KICK]).astype(int)
    assert np.median(clips["record"][0, kicks[kicks < CLIP_FRAMES], ONSETS.start + KICK]) > 0.6
