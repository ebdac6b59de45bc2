"""Files that change behind an unchanged size and time, or while they are read."""

import os
from contextlib import contextmanager

import mutagen
import pytest

from drumbeam.models.catalogue import contents
from drumbeam.pipelines.index import edits
from drumbeam.transforms import decode_audio
from tests.collection import encoded
from tests.pipelines.index.test_migration import as_format_1


@contextmanager
def keeping_size_and_time(path):
    before = path.stat()
    yield
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


def retag(path, **tags):
    file = mutagen.File(path)
    file.update(tags)
    file.save()


@pytest.fixture
def song(collection):
    retag(path := collection.add("a.flac"), genre="Rock")
    collection.index()
    return path


@pytest.mark.parametrize("old_format", [False, True])
def test_a_retag_is_noticed_and_needs_no_analysis(collection, song, decoded, old_format):
    if old_format:
        as_format_1(collection.catalogue)
    with keeping_size_and_time(song):
        retag(song, genre="Reggae", date="1973")
    assert collection.index(dry_run=True).planned == (("changed", str(song)),)
    assert collection.index().summary.reused == 1 and not decoded
    row = collection.rows()["a.flac"]
    assert (row["genre"], row["year"]) == ("Reggae", 1973)


def test_where_the_disk_keeps_no_ctime_a_refresh_notices(collection, song, monkeypatch):
    with keeping_size_and_time(song):
        retag(song, bpm="120")
    monkeypatch.setattr("drumbeam.pipelines.sources.walk.FileInfo", _without_ctime)
    assert collection.index().unchanged == 1
    collection.index(refresh=True)
    assert collection.rows()["a.flac"]["tagged_bpm"] == 120


def _without_ctime(*values):
    return contents.FileInfo(*values[:3])


def test_other_sound_of_the_same_length_is_analysed(collection, decoded):
    path = collection.add("a.wav")
    collection.index()
    with keeping_size_and_time(path):
        path.write_bytes(path.read_bytes()[:-40_000] + bytes(40_000))
    collection.index()
    assert decoded == ["a.wav", "a.wav"]


def test_a_new_owner_or_mode_costs_one_reading_and_no_row(collection, song, monkeypatch):
    rows = collection.table()
    song.chmod(0o640)
    assert collection.index().unchanged == 1 and collection.table() == rows
    monkeypatch.setattr(edits.Contents, "read", lambda *_, **__: pytest.fail("read again"))
    assert collection.index().unchanged == 1


@pytest.mark.parametrize("meanwhile", [encoded, lambda *_: b""], ids=["replaced", "emptied"])
@pytest.mark.parametrize("writes", [1, 9])
def test_a_file_that_changes_while_it_is_read(collection, monkeypatch, meanwhile, writes):
    path, decode, left = collection.add("a.wav"), decode_audio.decode_isolated, [*range(writes)]

    def interrupted(*arguments, **options):
        if not left:
            return decode(*arguments, **options)
        path.write_bytes(meanwhile(1, ".wav"))
        try:
            return decode(*arguments, **options)
        finally:
            path.write_bytes(encoded(2 + left.pop(), ".wav"))

    monkeypatch.setattr(decode_audio, "decode_isolated", interrupted)
    monkeypatch.setattr(contents, "RETRY_PAUSES_S", (0,))
    collection.index()
    row = collection.rows()["a.wav"]
    if writes == 1:
        assert (row["duration_s"], row["size"]) == (pytest.approx(2.2), path.stat().st_size)
    else:
        assert (row["error"], row["transient"]) == ("the file changed while it was read", True)
