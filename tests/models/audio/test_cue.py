import mutagen.flac
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from drumbeam.models.audio.cue import CueTrack, embedded_tracks, sheet_tracks
from drumbeam.models.audio.tags import Tags
from drumbeam.models.core.errors import BadFileError

SHEET = """REM GENRE "Post-Punk"
REM DATE 1986
PERFORMER "Кино"
TITLE "Ночь"
FILE "Album.wav" WAVE
  TRACK 01 AUDIO
    TITLE "Видели "ночь""
    ISRC RUA018600001
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    TITLE Фильмы
    PERFORMER "Гость"
    INDEX 00 03:08:00
    INDEX 01 03:10:15
    INDEX 02 04:00:00
"""
TRACKS = (
    CueTrack(1, 0, 190.2, Tags('Видели "ночь"', "Кино", "Ночь", "Post-Punk", 1986, "RUA018600001")),
    CueTrack(2, 190.2, None, Tags("Фильмы", "Гость", "Ночь", "Post-Punk", 1986)),
)


def spans(text, names=("a.flac", "b.flac")):
    found = sheet_tracks(text.replace("|", "\n").encode(), "x.cue", names)
    return {name: [(t.number, t.start_s, t.end_s) for t in each] for name, each in found.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_a_rippers_sheet_in_any_encoding(encoding):
    data = SHEET.replace("\n", "\r\n").encode(encoding)
    assert sheet_tracks(data, "x.cue", ["Album.wav", "Album.flac"]) == {"Album.wav": TRACKS}


@pytest.mark.parametrize(
    ("written", "sheet", "name"),
    [
        ('"album.WAV" WAVE', "x.cue", "Album.wav"),
        ('"Album.wav" WAVE', "x.cue", "Album.ape"),
        ('"D:\\Rips\\Vol. 2.wav" WAVE', "x.cue", "Vol. 2.flac"),
        ("Vol. 2.flac", "x.cue", "Vol. 2.flac"),
        ('"Caf\u00e9.wav" WAVE', "x.cue", "Cafe\u0301.wv"),
        ('"CDImage.wav" WAVE', "/music/Vol. 2.cue", "Vol. 2.flac"),
        ('"CDImage.wav" WAVE', "s3://b/Live.flac.cue", "Live.flac"),
    ],
)
def test_the_file_is_found_after_it_was_encoded_or_renamed(written, sheet, name):
    data = SHEET.replace('"Album.wav" WAVE', written).encode()
    assert sheet_tracks(data, sheet, ["Vol. 1.flac", name]) == {name: TRACKS}


def test_several_files_with_a_pregap_in_the_file_before():
    text = (
        "FILE a.wav WAVE|TRACK 1 AUDIO|INDEX 1 0:0:0|TRACK 2 AUDIO|INDEX 1 1:0:0|"
        "TRACK 3 AUDIO|INDEX 0 2:0:0|FILE b.wav WAVE|INDEX 1 0:0:0|track 4 audio|index 1 100:30.5"
    )
    assert spans(text) == {
        "a.flac": [(1, 0, 60), (2, 60, None)],
        "b.flac": [(3, 0, 6030.5), (4, 6030.5, None)],
    }


def test_a_file_for_each_track_is_not_divided_and_need_not_be_there():
    assert (
        spans("FILE a.wav WAVE|TRACK 1|INDEX 1 0:0:0|FILE z.wav WAVE|TRACK 2|INDEX 1 0:2:0") == {}
    )


def test_a_hidden_track_is_kept_and_a_data_track_is_not():
    text = "FILE a.wav|TRACK 1 AUDIO|INDEX 0 0:0:0|INDEX 1 2:0:0|TRACK 2 MODE1/2352|INDEX 1 5:0:0"
    assert spans(text) == {"a.flac": [(0, 0, 120), (1, 120, 300)]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no TRACK line"),
        ("FILE a.wav|TRACK 1|INDEX 1 soon", "line 3: can't read 'INDEX 1 soon'"),
        ("FILE a.wav|TRACK 1|TRACK 2|INDEX 1 1:0:0", "track 1 has no start"),
        ("FILE a.wav|TRACK 1|INDEX 1 0:9:0|TRACK 2|INDEX 1 0:5:0", "track 2 does not start after"),
        ("FILE z.wav|TRACK 1|INDEX 1 0:0:0|TRACK 2|INDEX 1 0:5:0", "is named 'z.wav'"),
    ],
)
def test_a_broken_sheet_names_its_fault(text, cause):
    with pytest.raises(BadFileError, match=f"x.cue: .*{cause}"):
        spans(text)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sampled_from(SHEET.split("\n")) | st.text(max_size=9), max_size=20))
def test_any_lines_give_tracks_in_order_or_a_clear_error(lines):
    try:
        found = sheet_tracks("\n".join(lines).encode(), "x.cue", ["Album.wav"])
    except BadFileError as error:
        assert error.source == "x.cue"
    else:
        assert all(t.end_s is None or t.start_s < t.end_s for each in found.values() for t in each)


def test_a_track_takes_the_albums_tags_but_not_its_title_or_ids():
    whole = Tags("Live", "Band", None, "Rock", 1999, "RUA018600001", tagged_bpm=120)
    assert CueTrack(3, 0, 1, Tags()).tags_in(whole) == Tags(
        "Track 03", "Band", "Live", "Rock", 1999
    )


@pytest.fixture
def flac(tmp_path):
    soundfile.write(tmp_path / "a.flac", np.zeros(4410), 44100)
    return mutagen.flac.FLAC(tmp_path / "a.flac")


def test_a_sheet_in_a_tag(flac):
    assert embedded_tracks(flac.filename, "a") == ()
    flac["CUESHEET"] = SHEET
    flac.save()
    assert embedded_tracks(flac.filename, "a") == TRACKS


def test_a_sheet_in_a_flac_block_with_titles_in_tags(flac):
    def track(number, offset, *points):
        head = offset.to_bytes(8) + bytes([number]) + bytes(26) + bytes([len(points)])
        return head + b"".join(at.to_bytes(8) + bytes([n, 0, 0, 0]) for n, at in points)

    tracks = track(1, 0, (1, 0)) + track(2, 44100, (0, 0), (1, 88200)) + track(170, 441000)
    flac.metadata_blocks.append(mutagen.flac.CueSheet(bytes(395) + b"\3" + tracks))
    flac["CUE_TRACK02_TITLE"] = "Second"
    flac.save()
    assert embedded_tracks(flac.filename, "a") == (
        CueTrack(1, 0, 3, Tags()),
        CueTrack(2, 3, None, Tags("Second")),
    )
