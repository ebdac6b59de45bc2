import pickle
import shutil

import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import THREE_DRUMS, Hit, Hits
from drumbeam.models.evaluation.scores import count_hits
from drumbeam.models.papers.paulus_virtanen.nmf import Nmf
from drumbeam.models.papers.single_hits import hit_files
from drumbeam.models.transcription.recording import Recording
from tests import synth

BEAT = Hits.of(
    Hit(0.1 + 0.25 * step, drum)
    for step in range(16)
    for drum in [("kick", "hihat"), ("hihat",), ("snare",), ("hihat",)][step % 4]
)


def write_kit(folder, names=THREE_DRUMS):
    for drum, name in zip(THREE_DRUMS, names, strict=True):
        # The hit comes after a pause, as in a take that nobody trimmed.
        synth.write(folder / name / "1.wav", synth.play([Hit(0.3, drum)], 1).resampled(48_000))
    return folder


@pytest.mark.parametrize("resolution", ["coarse", "fine"])
def test_a_kit_transcribes_its_own_beat(tmp_path, resolution):
    method = Nmf(kit=write_kit(tmp_path), resolution=resolution)
    assert count_hits(BEAT, method.transcribe(Recording(synth.play(BEAT, 4.2)))).f() >= 0.9


def test_the_spectra_come_from_the_kit_and_travel_with_the_method(tmp_path):
    plain = Nmf(kit=write_kit(tmp_path / "plain"))
    swapped = Nmf(kit=write_kit(tmp_path / "swapped", ("snare", "kick", "hihat")))
    assert len({plain.version, swapped.version, Nmf().version}) == 3
    sent = pickle.dumps(swapped)
    shutil.rmtree(tmp_path)
    hits = pickle.loads(sent).transcribe(Recording(synth.play(BEAT, 4.2)))
    assert hits.times_of("kick") == pytest.approx(BEAT.times_of("snare"), abs=0.02)


@pytest.mark.parametrize(
    ("names", "ignored"),
    [
        (["kick/a.wav", "snare/a.flac", "hihat-open/a.wav"], ["clap/a.wav", "tom/snare.wav"]),
        (["01_BD.WAV", "Custom Snare2.aif", "Hi-Hat closed.wav"], ["snare rim.wav", "that.wav"]),
        (["Kit/BassDrum1.wav", "Kit/clap.wav", "Kit/Hats/x.ogg"], ["._kick.wav", "kick.txt"]),
    ],
)
def test_hits_are_told_by_the_names_of_folders_or_files(tmp_path, names, ignored):
    for name in names + ignored:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert list(hit_files(tmp_path).values()) == [[tmp_path / name] for name in names]


def test_a_bad_kit_is_refused_with_its_cause(tmp_path):
    with pytest.raises(UsageError, match="nowhere: the kit is not a folder"):
        Nmf(kit=tmp_path / "nowhere")
    with pytest.raises(UsageError, match="no hits of kick or snare or hihat"):
        Nmf(kit=tmp_path)
    extra = write_kit(tmp_path) / "snare" / "2.wav"
    extra.write_text("no sound")
    with pytest.raises(UsageError, match=r"2\.wav: this hit of the kit can't be read"):
        Nmf(kit=tmp_path)
    synth.write(extra, Audio(np.zeros((999, 1), np.float32), 44_100))
    with pytest.raises(UsageError, match=r"2\.wav: this hit of the kit is silent"):
        Nmf(kit=tmp_path)
