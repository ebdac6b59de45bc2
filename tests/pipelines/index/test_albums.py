"""Albums that are one file with a cue sheet."""

import os

import apache_beam as beam
import mutagen
import numpy as np
import pyarrow.parquet as pq
import pytest
import soundfile

from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.identity import track_id
from drumbeam.pipelines import RunOptions, separate_collection
from drumbeam.pipelines.index import job
from drumbeam.transforms import ClassifyHits, DecodeAudio, DescribeRhythm, WriteCatalogue
from tests import synth
from tests.collection import Fragile, sound, undated


def sheet(*tracks, name="album.flac"):
    lines = ['PERFORMER "Band"', 'TITLE "Album"', f'FILE "{name}" WAVE']
    for number, (title, start_s) in enumerate(tracks, 1):
        lines += [f"TRACK {number:02} AUDIO", f'TITLE "{title}"', f"INDEX 01 00:{start_s:02}:00"]
    return "\n".join(lines)


TWO = sheet(("One", 0), ("AC/DC?", 2))


@pytest.fixture
def album(collection):
    """`sound(0)`, which lasts 2 s, and then `sound(1)`."""
    samples = np.concatenate([sound(0).samples, sound(1).samples])
    path = synth.write(collection.music / "album.flac", Audio(samples, synth.RATE_HZ))
    path.with_suffix(".cue").write_text(TWO)
    return path


def tracks(collection):
    rows = sorted(collection.table(), key=lambda row: (row["source"], row["start_s"] or 0))
    return [(row["title"], row["start_s"], round(row["duration_s"], 3)) for row in rows]


def test_each_track_has_the_row_that_its_own_file_would_have(collection, album, decoded):
    collection.add("second.flac", 1)
    assert collection.index().summary.tracks == 3 and decoded == ["album.flac", "second.flac"]
    first, second, alone = sorted(collection.table(), key=lambda r: (r["source"], r["start_s"]))
    assert [row["track_id"] for row in (first, second)] == [track_id(str(album), t) for t in (0, 2)]
    assert (second["title"], second["artist"], second["album"]) == ("AC/DC?", "Band", "Album")
    for name in ("hits", "duration_s", "sound_vector", "mix_vector"):
        assert second[name] and second[name] == alone[name]
    files = collection.stored_files()
    assert collection.index().unchanged == 2 and collection.stored_files() == files


def test_the_rows_follow_the_sheet(collection, album, decoded):
    cue = album.with_name("rip.CUE")
    album.with_suffix(".cue").unlink()
    whole = [(None, None, 4.1)]
    for text, expected, decodes, warning in [
        (None, whole, 1, None),
        (TWO, [("One", 0, 2), ("AC/DC?", 2, 2.1)], 1, None),
        (TWO.replace("One", "Uno"), [("Uno", 0, 2), ("AC/DC?", 2, 2.1)], 0, None),
        (sheet(("A", 0), ("B", 2), ("C", 3)), [("A", 0, 2), ("B", 2, 1), ("C", 3, 1.1)], 1, None),
        (TWO, [("One", 0, 2), ("AC/DC?", 2, 2.1)], 1, None),
        (None, whole, 1, None),
        (sheet(("A", 0), ("B", 59)), whole, 0, "track 2 starts after the end"),
        (TWO.replace("00:02:00", "soon"), whole, 0, "line 9"),
    ]:
        cue.write_text(text) if text else cue.unlink(missing_ok=True)
        decoded.clear()
        assert collection.index().exit_code == 0
        assert (tracks(collection), len(decoded)) == (expected, decodes)
        told = collection.table()[0]["warnings"]
        assert [warning in each for each in told] == ([True] if warning else [])
        assert collection.index().unchanged == 1


def test_a_sheet_inside_the_file_and_its_tracks_move_and_go_with_it(collection, album, decoded):
    album.with_suffix(".cue").unlink()
    tagged = mutagen.File(album)
    tagged["cuesheet"] = TWO
    tagged.save()
    collection.add("other.wav", 2)
    collection.index()
    before = tracks(collection)
    decoded.clear()
    album = album.rename(album.with_name("moved.flac"))
    assert collection.index().moved == 1 and not decoded
    assert tracks(collection) == before and len(before) == 3
    album.unlink()
    assert collection.index(prune=True).pruned == 2


def test_a_sheet_whose_file_is_missing_is_reported(collection):
    collection.add("01.wav"), collection.add("02.wav").with_name("image.cue").write_text(TWO)
    report = collection.index()
    assert "no audio file beside it is named 'album.flac'" in report.problems[0]
    assert (report.exit_code, len(collection.rows())) == (0, 2)


def test_a_stopped_run_stores_no_half_album_and_the_next_drops_the_old_row(
    collection, album, monkeypatch
):
    cue = album.with_suffix(".cue").rename(album.with_suffix(".bak"))
    collection.index()
    cue.rename(album.with_suffix(".cue"))
    with pytest.raises(KeyboardInterrupt):
        collection.index(method=Fragile(1, "interrupt"))
    assert len(collection.table()) == 1
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(job, "compact", lambda *_, **__: 1 / 0)
        collection.index()
    assert len(collection.table()) == 3
    assert collection.index().summary.reused == 2 and len(collection.table()) == 2


def test_a_users_pipeline_and_a_named_sheet_give_the_same_rows(collection, album):
    def rows():
        return sorted(map(undated, collection.table()), key=lambda row: row["start_s"])

    collection.index("album.cue")
    expected = rows()
    collection.catalogue = collection.catalogue.with_name("own")
    for cue_sheets in (False, True):
        stages = DecodeAudio(cue_sheets=cue_sheets) | ClassifyHits() | DescribeRhythm()
        with beam.Pipeline("FnApiRunner") as pipeline:
            _ = pipeline | beam.Create([album]) | stages | WriteCatalogue(collection.catalogue)
        assert len(collection.table()) == 1 + cue_sheets
    assert rows() == expected


def test_tracks_separate_like_any_other(collection, album, tmp_path):
    out = tmp_path / "stems"

    def separate():
        report = separate_collection(collection.music, out, options=RunOptions(1), quiet=True)
        folders = sorted(str(path.parent.relative_to(out)) for path in out.rglob("drums.wav"))
        return report.summary.tracks, folders

    both = ["album/01 One", "album/02 AC_DC_"]
    assert separate() == (2, both)
    stems = (soundfile.read(out / both[1] / name)[0] for name in ("drums.wav", "rest.wav"))
    np.testing.assert_allclose(sum(stems), soundfile.read(album)[0][2 * synth.RATE_HZ :], atol=1e-6)
    assert separate() == (0, both)
    (out / both[1] / "rest.wav").unlink()
    assert separate() == (2, both)
    album.with_suffix(".cue").unlink()
    assert separate() == (1, ["album"])

    album.with_suffix(".cue").write_text(TWO)
    collection.add("album/01 One.wav")
    count, folders = separate()
    assert (count, len(folders), folders[0]) == (3, 3, "album/01 One")


def test_each_track_has_its_own_features(collection, album, tmp_path):
    for text in (sheet(("A", 0), ("B", 1)), TWO):
        album.with_suffix(".cue").write_text(text)
        collection.index(features=tmp_path / "onsets")
    ids = set(pq.read_table(tmp_path / "onsets")["track_id"].to_pylist())
    assert ids == {row["track_id"] for row in collection.table()} and len(ids) == 2
    assert collection.index(features=tmp_path / "onsets").unchanged == 1
    assert len(os.listdir(tmp_path / "onsets")) == 2
