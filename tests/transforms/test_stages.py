import pickle
from dataclasses import dataclass

import apache_beam as beam
import pyarrow.parquet as pq
import pytest
from apache_beam.metrics import MetricsFilter
from apache_beam.testing.util import assert_that, equal_to

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import Hits
from drumbeam.models.transcription.method import Transcriber
from drumbeam.transforms import (
    ClassifyHits,
    DecodeAudio,
    DescribeRhythm,
    DetectOnsets,
    EnhanceDrums,
    ExtractFeatures,
    Track,
    WriteCatalogue,
)
from tests import synth
from tests.collection import Collection, sound


@dataclass(frozen=True)
class CountsChannels(Transcriber):
    name = "channels"
    version = "1"

    def classify(self, analysis):
        return Hits.from_arrays(analysis.audio.channels, 0)


class NeedsChannels(CountsChannels):
    stereo = True


def run(build):
    pipeline = beam.Pipeline("FnApiRunner")
    build(pipeline)
    result = pipeline.run()
    result.wait_until_finish()
    counters = result.metrics().query(MetricsFilter().with_namespace("drumbeam"))["counters"]
    return {counter.key.metric.name: counter.result for counter in counters}


def through(stages, path):
    return stages.placed({}).run(Track.of(path))


@pytest.fixture
def collection(tmp_path):
    collection = Collection(tmp_path)
    collection.add("song.flac", 3, title="Song")
    return collection


def test_a_users_pipeline_from_plain_paths_gives_the_rows_of_index(collection, monkeypatch):
    music = collection.music
    (music / "bad.mp3").write_text("not sound")
    inverted = sound(1).samples[:, :1] * [1, -1]
    synth.write(music / "inverted.wav", Audio.from_array(inverted, synth.RATE_HZ))
    collection.index()
    expected = collection.rows()
    collection.catalogue = music.parent / "own"
    monkeypatch.setattr(Audio, "__reduce_ex__", lambda *_: pytest.fail("sound was pickled"))
    monkeypatch.chdir(music)

    def build(pipeline):
        sources = pipeline | beam.Create(["song.flac", "bad.mp3", "inverted.wav", "song.flac"])
        rows = sources | DecodeAudio() | EnhanceDrums() | DetectOnsets() | ExtractFeatures()
        rows = rows | ClassifyHits() | DescribeRhythm()
        assert_that(rows | WriteCatalogue(collection.catalogue), equal_to([4]))

    run(build)
    counters = run(build)
    rows = collection.rows()
    assert rows["song.flac"] == expected["song.flac"]
    assert rows["inverted.wav"]["hits"] == expected["inverted.wav"]["hits"]
    assert rows["bad.mp3"]["error"] == expected["bad.mp3"]["error"]
    assert (counters["DecodeAudio.tracks"], counters["DecodeAudio.failed"]) == (3, 1)
    assert (counters["DescribeRhythm.tracks"], counters["WriteCatalogue.rows"]) == (3, 4)
    hits = 2 * len(rows["song.flac"]["hits"]) + len(rows["inverted.wav"]["hits"])
    assert counters["ClassifyHits.hits"] == hits
    assert collection.index().unchanged == 3


def test_joined_stages_are_a_step_each_and_take_batches(collection):
    paths = [collection.music / "song.flac", collection.music / "missing.wav"]
    stages = DecodeAudio() | ClassifyHits(CountsChannels()) | WriteCatalogue(collection.catalogue)
    pipeline = beam.Pipeline("FnApiRunner")
    _ = pipeline | beam.Create([paths]) | stages
    assert sum(label.endswith("/Run") for label in pipeline.applied_labels) == 3
    pipeline.run().wait_until_finish()
    song, missing = (collection.rows()[path.name] for path in paths)
    assert (song["analyzer"], song["title"], song["bpm"]) == ("channels@1", "Song", None)
    assert (missing["error"], missing["transient"]) == ("No such file or directory", True)


def test_no_tracks_make_an_empty_catalogue(tmp_path):
    run(lambda pipeline: pipeline | beam.Create([]) | DecodeAudio() | WriteCatalogue(tmp_path))
    assert len(pq.read_table(tmp_path / "tracks")) == 0


def test_sound_is_decoded_to_mono_only_if_no_later_stage_can_need_the_channels(collection):
    def channels(stages):
        return through(stages, collection.music / "song.flac").hits.times_s[0]

    assert channels(DecodeAudio() | ClassifyHits(CountsChannels()) | DescribeRhythm()) == 1
    assert channels(DecodeAudio() | ClassifyHits(NeedsChannels()) | DescribeRhythm()) == 2
    assert channels(DecodeAudio() | EnhanceDrums(NeedsChannels()) | ClassifyHits()) == 2
    assert channels(DecodeAudio() | ClassifyHits(CountsChannels())) == 2
    assert channels(DecodeAudio(mono=True) | ClassifyHits(CountsChannels())) == 1


def test_a_second_method_does_not_take_the_hits_of_the_first(collection):
    stages = DecodeAudio() | ClassifyHits("neural") | ClassifyHits(CountsChannels())
    track = through(stages, collection.music / "song.flac")
    assert track.hits.times_s.tolist() == [2]
    assert pickle.loads(pickle.dumps(track)).row() == track.row()


def test_stages_in_the_wrong_order_say_so(collection):
    path = collection.music / "song.flac"
    assert "put ClassifyHits before" in through(DecodeAudio() | DescribeRhythm(), path).error
    assert "between DecodeAudio and" in through(ClassifyHits(), path).error


@pytest.mark.parametrize(
    "build",
    [
        lambda: ClassifyHits("bongo"),
        lambda: EnhanceDrums(CountsChannels),
        lambda: DecodeAudio(mono="yes"),
        lambda: WriteCatalogue(""),
        lambda: Track.of(3),
    ],
)
def test_arguments_are_checked_at_once(build):
    with pytest.raises(UsageError):
        build()
