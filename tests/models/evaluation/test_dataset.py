import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.errors import BadFileError, UsageError
from drumbeam.models.evaluation.dataset import labelled_songs, read_beats, read_hits
from tests import synth


@pytest.fixture
def labels(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "labels.txt").write_bytes(text.encode(encoding))
        return tmp_path / "labels.txt"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "0.5\tkick\n1.25\thihat\n2\tother\n",
        "# take 2\r\n\r\n1.25  Hi-Hat  # open\r\n0.5 KICK \r\n",
        'time,drum\n"0.5","kick"\n1.25, hihat\n,\n',
        "Session 3\nTime;Drum\n0,5;kick\n1,25;hihat",
        "0,5 kick\n125e-2 hihat",
        "time_ms,drum\n500,kick\n1250,hihat",
        "Instrument;Confidence;Onset (ms)\nkick;0,9;500\nhihat;0,4;1250",
        "time,drum\n[ms],-\n500,kick\n1250,hihat",
        ",time,drum\n0,0.5,kick\n1,1.25,hihat",
        "# time(ms) drum\n500 kick\n1250 hihat",
        "```\n0.5\tkick\n\t\uff11.25\thihat\n```",
        "0.5\t0.6\tkick\n1.25\t1.25\thihat",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_hit_labels_as_people_write_them(labels, text, encoding):
    assert [hit[:2] for hit in read_hits(labels(text, encoding))] == [
        (0.5, "kick"),
        (1.25, "hihat"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5\tkick\n\n1\tcowbell", "line 3: 'cowbell' is not a drum"),
        ("0.5\tkick\n#N/A\tkick", "line 2: '#N/A' is not a time"),
        ("0.5", "line 1: the drum is missing"),
        ("-1\tkick", "'-1' is not a time"),
        ("nan\tkick\n1\tkick", "'nan' is not a time"),
        ("0:01.5\tkick", "is not a time"),
        ("1\tkick\t0.5", "not a velocity"),
        ("sample,drum\n22050,kick", "times are in sample"),
        ("0,kick\n500,kick\n1000,kick\n1500,kick", "too far apart to be seconds"),
        ("0,0.5,kick\n1,1.5,kick\n2,2.5,kick", "'0.5' is not a drum"),
        ("Dear all,", "is not a time"),
    ],
)
def test_a_wrong_label_is_named(labels, text, cause):
    with pytest.raises(BadFileError, match=cause):
        read_hits(labels(text))


def test_beat_labels(labels):
    beats_s, downbeats_s = read_beats(labels("0.5\t4\n1.0\t1\n1.5\t2\n"))
    assert (beats_s.tolist(), downbeats_s.tolist()) == ([0.5, 1, 1.5], [1])
    assert read_beats(labels("0.5\n1.0\n"))[1] is None


def beat_lines(form):
    rows = ((n, n / 2 + 0.25, n // 4 + 1, n % 4 + 1) for n in range(40))
    return "".join(
        form.format(n=n + 1, s=s, comma=str(s).replace(".", ","), ms=1000 * s, bar=bar, beat=beat)
        + "\n"
        for n, s, bar, beat in rows
    )


@pytest.mark.parametrize(
    ("header", "form", "has_bars"),
    [
        ("", "{comma}", False),
        ("time\n", "{comma}", False),
        ("", "{s}\t{n}", False),
        ("", "{comma};{beat}", True),
        ("", "{s} {bar} {beat}", True),
        ("", "{s} {beat} {bar}", True),
        ("", "{s},{bar}.{beat}", True),
        ("", "{s}\t{s}\t{beat}", True),
        ("time\tbar\tbeat\n", "{s}\t{bar}\t{beat}", True),
        ("Beat,Bar,Time (ms)\n", "{beat},{bar},{ms}", True),
    ],
)
def test_beat_labels_as_other_programs_write_them(labels, header, form, has_bars):
    beats_s, downbeats_s = read_beats(labels(header + beat_lines(form)))
    np.testing.assert_array_equal(beats_s, np.arange(40) / 2 + 0.25)
    np.testing.assert_array_equal(downbeats_s, beats_s[::4] if has_bars else None)


def test_whole_seconds_and_positions_are_not_decimal_commas(labels):
    beats_s, downbeats_s = read_beats(labels("1,1\n2,2\n3,3\n4,1"))
    assert (beats_s.tolist(), downbeats_s.tolist()) == ([1, 2, 3, 4], [1, 4])


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("{s}\t{bar}", "no column counts the beats"),
        ("{comma},{beat}", "another line has a beat"),
        ("{ms}\t{beat}", "too far apart"),
        ("{n}\t{s}", "not a position"),
    ],
)
def test_beat_labels_that_would_be_misread_are_refused(labels, form, cause):
    with pytest.raises(BadFileError, match=cause):
        read_beats(labels(beat_lines(form)))


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ("\t1\n", "line 1: the time is missing"),
        ("NaN\n", "line 1: 'NaN' is not a time"),
        ("time\tbeat\nabout 0.1\t4\n", "line 2: 'about 0.1' is not a time"),
    ],
)
def test_a_bad_first_beat_is_not_taken_for_a_title(labels, first, cause):
    with pytest.raises(BadFileError, match=cause):
        read_beats(labels(first + beat_lines("{s}\t{beat}")))


def test_an_empty_file_is_no_label_for_drums_that_play(tmp_path):
    synth.write(tmp_path / "drums.wav", Audio(np.full((8000, 1), 0.1, np.float32), 8000))
    (tmp_path / "hits.txt").write_text("\n")
    with pytest.raises(BadFileError, match=r"hits\.txt: the file is empty"):
        list(labelled_songs(tmp_path))


def test_labels_far_past_the_songs_end_are_refused(tmp_path):
    synth.write(tmp_path / "drums.wav", Audio(np.zeros((8000, 1), np.float32), 8000))
    (tmp_path / "hits.txt").write_text("0\tkick\n50\tsnare")
    with pytest.raises(BadFileError, match=r"run to 50 s, and the song ends at 1\.0 s"):
        list(labelled_songs(tmp_path))


def test_a_folder_gives_back_its_songs(tmp_path):
    song = synth.song(duration_s=2.0)
    (back,) = labelled_songs(synth.write_dataset(tmp_path, [song]))
    np.testing.assert_allclose(back.mix(6).samples, song.mix(6).samples, atol=1e-3)
    np.testing.assert_allclose(back.hits.times_s, song.hits.times_s, atol=1e-4)
    np.testing.assert_allclose(back.downbeats_s, song.downbeats_s, atol=1e-4)


def test_stems_of_other_forms_are_made_to_fit(tmp_path):
    synth.write(tmp_path / "drums.wav", Audio(np.zeros((8000, 1), np.float32), 8000))
    synth.write(tmp_path / "Accompaniment.FLAC", synth.song(duration_s=2.0).accompaniment)
    (song,) = labelled_songs(tmp_path)
    assert song.mix(0).samples.shape == (16_000, 2)
    assert song.hits is song.beats_s is None


def test_a_wrong_folder_is_named(tmp_path):
    with pytest.raises(UsageError, match="there are no labelled songs"):
        labelled_songs(tmp_path)
    (tmp_path / "a").mkdir()
    (tmp_path / "a/hits.txt").touch()
    with pytest.raises(BadFileError, match="labels but no drums"):
        labelled_songs(tmp_path)
