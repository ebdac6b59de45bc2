from pathlib import Path

import apache_beam as beam
import pytest
import soundfile
from apache_beam.options.pipeline_options import PipelineOptions

from drumbeam.models.core.errors import UsageError
from drumbeam.transforms import ClassifyHits, DecodeAudio, DescribeRhythm, SeparateDrums, Track
from tests import synth


def test_in_a_user_s_pipeline(tmp_path):
    song = synth.song(duration_s=2.0).mix(0)
    sources = [str(synth.write(tmp_path / folder / "song.flac", song)) for folder in "ab"]
    stage = SeparateDrums(tmp_path / "out", parts=True)
    with beam.Pipeline("FnApiRunner", PipelineOptions([])) as pipeline:
        stages = DecodeAudio() | ClassifyHits() | stage | DescribeRhythm()
        _ = pipeline | beam.Create([*sources, str(tmp_path / "missing.flac")]) | stages
    folders = {Path(stage.folder_of(source)) for source in sources}
    assert folders == set((tmp_path / "out").iterdir())
    assert len(folders) == 2
    for folder in folders:
        shapes = [soundfile.read(path)[0].shape for path in folder.glob("*.wav")]
        assert shapes == [song.samples.shape] * 7


def test_wrong_uses_are_named(tmp_path):
    with pytest.raises(UsageError, match="no separation method"):
        SeparateDrums(tmp_path, "magic")
    mono = DecodeAudio(mono=True).run(Track.of(synth.write(tmp_path / "song.wav")))
    assert "mono=False" in SeparateDrums(tmp_path).run(mono).error
