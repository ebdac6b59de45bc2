import errno
import json
import os
import signal
from dataclasses import asdict
from pathlib import Path

import av
import mutagen
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from mutagen import apev2, id3

from drumbeam.models.audio.decode.tag_formats.id3 import stored_frame, tag_around
from drumbeam.models.audio.encode import add_track, write_track
from drumbeam.models.audio.retag.file import copy_with_tempo
from drumbeam.models.catalogue.analyze import file_row
from drumbeam.models.catalogue.fingerprint import identify
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.export import tempo_tags
from drumbeam.models.io.storage import LOCAL
from drumbeam.pipelines.commands.cli import main
from tests import synth
from tests.collection import Collection, in_forked_process
from tests.tagged import (
    SUFFIXES,
    TEMPO_KEYS,
    by_ffmpeg,
    by_mutagen,
    sound,
    tagged,
    tempo_by_mutagen,
    untagged,
)


@pytest.fixture
def indexed(tmp_path):
    """Save a file, and give it a row at 123.6 BPM."""

    def add(name, content=None, **columns):
        path = tmp_path / "music" / name
        path.parent.mkdir(exist_ok=True)
        if content is not None:
            path.write_bytes(content)
        fingerprint, tags = identify(path, name)
        found = {"fingerprint": fingerprint, **asdict(tags), "bpm": 123.6, "bpm_confidence": 0.9}
        row = file_row(str(path), LOCAL.stat(str(path)), found | columns, [])
        write_rows(tmp_path / "catalogue", [row])
        return path

    return add


@pytest.fixture
def write_tags(tmp_path, capsys):
    def run(*words, code=0):
        assert main(["write-tags", str(tmp_path / "catalogue"), "--json", *words]) == code
        results = map(json.loads, capsys.readouterr().out.splitlines())
        return {Path(each["source"]).name: each["cause"] or each["status"] for each in results}

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_gains_only_the_tempo(path, write, bpm="124"):
    before, (fields, *rest) = by_mutagen(path), by_ffmpeg(path)
    write()
    assert tempo_by_mutagen(path) == [bpm]
    no_tempo = {TEMPO_KEYS[path.suffix]: None}
    assert by_mutagen(path) | no_tempo == before | no_tempo
    new_fields, *new_rest = by_ffmpeg(path)
    assert new_rest == rest
    tempos = dict.fromkeys(("tbpm", "tbp", "bpm", "tmpo"))
    assert new_fields | tempos == fields | tempos
    assert os.listdir(path.parent) == [path.name]
    return {new_fields[key] for key in tempos if key in new_fields}


@pytest.mark.parametrize("content", [untagged, tagged])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format_gains_the_tempo_and_keeps_all_else(indexed, write_tags, suffix, content):
    path = indexed(f"a{suffix}", content(suffix))
    seen_by_ffmpeg = assert_gains_only_the_tempo(path, write_tags)
    # FFmpeg reads no `tmpo`, and no ID3 tag beside a RIFF INFO list.
    assert seen_by_ffmpeg == {"124"} or (suffix in (".m4a", ".wav") and not seen_by_ffmpeg)

    once = path.read_bytes()
    indexed(path.name, bpm=62.0)
    assert write_tags() == {path.name: "already_tagged"}
    assert path.read_bytes() == once
    assert_gains_only_the_tempo(path, lambda: write_tags("--overwrite"), "62")


def old_id3(version):
    names = (b"TT2", b"XYZ") if version == 2 else (b"TIT2", b"XYZW")
    bodies = b"\0" + "Кино".encode("cp1251"), b"unknown"
    frames = b"".join(stored_frame(*frame, version) for frame in zip(names, bodies, strict=True))
    return tag_around(frames + bytes(30), version)


ID3V1 = b"TAG" + b"Song".ljust(30, b"\0") + b"Band".ljust(94, b"\0") + bytes([17])


def with_ape(path):
    path.write_bytes(untagged(".mp3"))
    tag = apev2.APEv2()
    tag["MP3GAIN_UNDO"] = "-001,-001,N"
    tag.save(path)
    return path.read_bytes()


def muxed(path, container, codec, **options):
    with av.open(str(path), "w", container, container_options=options) as out:
        write_track(out, add_track(out, codec, synth.RATE_HZ, 2), sound().blocks())
    return path.read_bytes()


def of_odd_length(path, form):
    soundfile.write(path, sound().samples[:9999, 0], synth.RATE_HZ, "PCM_24", format=form)
    return path.read_bytes()


UNTIDY = {
    "ID3v2.2.mp3": lambda _: old_id3(2) + untagged(".mp3"),
    "ID3v2.3.mp3": lambda _: old_id3(3) + untagged(".mp3") + ID3V1,
    "APE.mp3": with_ape,
    "behind ID3.flac": lambda _: old_id3(3) + tagged(".flac"),
    "code page.flac": lambda _: tagged(".flac").replace(b"Loud", "Кино".encode("cp1251")),
    "chained.ogg": lambda path: synth.write(f"{path}.ogg").read_bytes() + untagged(".ogg"),
    "FLAC.ogg": lambda path: muxed(path, "ogg", "flac"),
    "index first.m4a": lambda path: muxed(path, "ipod", "aac", movflags="faststart"),
    "ALAC.m4a": lambda path: muxed(path, "ipod", "alac"),
    "odd.wav": lambda path: of_odd_length(path, "WAV"),
    "odd.aiff": lambda path: of_odd_length(path, "AIFF"),
    "ID3v1.wav": lambda _: tagged(".wav") + ID3V1,
}


@pytest.mark.parametrize("name", UNTIDY)
def test_untidy_files_keep_their_bytes(indexed, write_tags, tmp_path, name):
    before = UNTIDY[name](tmp_path / "made")
    path = indexed(name, before)
    assert_gains_only_the_tempo(path, write_tags)
    for kept in ("Кино".encode("cp1251"), b"unknown", b"MP3GAIN_UNDO", ID3V1):
        assert (kept in path.read_bytes()) == (kept in before)


def test_a_new_id3v2_tag_does_not_hide_the_id3v1_tag(indexed, write_tags):
    path = indexed("a.mp3", untagged(".mp3") + ID3V1)
    write_tags()
    found = {key: str(frame) for key, frame in id3.ID3(path, load_v1=False).items()}
    assert found == {"TBPM": "124", "TIT2": "Song", "TPE1": "Band", "TCON": "Rock"}
    assert path.read_bytes().endswith(untagged(".mp3") + ID3V1)


@given(size=st.integers(0, 140_000) | st.integers(64_700, 65_100))
def test_ogg_pages_stay_in_order_whatever_the_comments_length(tmp_path_factory, size):
    path, copy = (tmp_path_factory.getbasetemp() / name for name in ("a.opus", "b.opus"))
    path.write_bytes(untagged(".opus"))
    file = mutagen.File(path)
    file["lyrics"] = "x" * size
    file.save(padding=lambda _: 0)
    copy_with_tempo(str(path), 90, copy)
    assert by_mutagen(copy) == by_mutagen(path) | {"bpm": ["90"]}
    with copy.open("rb") as pages:
        written = list(iter(lambda: pages.peek(1) and mutagen.ogg.OggPage(pages), b""))
    assert [page.sequence for page in written] == list(range(len(written)))
    assert b"".join(page.write() for page in written) == copy.read_bytes()


def test_what_is_left_alone_and_why(indexed, write_tags, tmp_path):
    flac = tagged(".flac")
    indexed("unsure.flac", flac, bpm_confidence=0.2)
    indexed("speech.flac", flac, bpm=None)
    indexed("album.flac", flac, start_s=0.0)
    indexed("fast.flac", flac, bpm=170.0)
    indexed("a.mka", muxed(tmp_path / "made", "matroska", "flac"))
    indexed("behind ID3.ogg", old_id3(3) + tagged(".ogg"))
    indexed("locked.flac", flac).chmod(0o444)
    indexed("gone.flac", flac).unlink()
    indexed("replaced.flac", flac).write_bytes(untagged(".flac"))
    # A tagger or an editor may keep a file's size and time.
    for path, old, new in [
        (indexed("retagged.flac", flac), b"1984", b"1985"),
        (indexed("edited.wav", wav := untagged(".wav")), wav[-400:], bytes(range(200)) * 2),
    ]:
        status = path.stat()
        path.write_bytes(path.read_bytes().replace(old, new))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    last = indexed("z.flac", flac)
    before = contents(last.parent)

    assert write_tags("--dry-run", code=3)["z.flac"] == "written"
    assert contents(last.parent) == before
    changed = "it has changed since it was indexed; run `drumbeam index` first"
    assert write_tags("--bpm", "0-130", code=3) == {
        "unsure.flac": "low_confidence",
        "album.flac": "cue_track",
        "a.mka": "tags can't be written in Matroska / WebM",
        "behind ID3.ogg": "a tag of another format stands before its header",
        "locked.flac": "the file is read-only",
        "gone.flac": "No such file or directory",
        **dict.fromkeys(("replaced.flac", "retagged.flac", "edited.wav"), changed),
        "z.flac": "written",
    }
    assert contents(last.parent) == before | {"z.flac": last.read_bytes()}
    again = write_tags("--min-confidence", "0.2", code=3)
    assert (again["unsure.flac"], again["speech.flac"]) == ("written", "no_tempo")


def test_a_link_stays_a_link_and_the_file_keeps_its_mode(indexed, write_tags, tmp_path):
    (real := tmp_path / "real.mp3").write_bytes(tagged(".mp3"))
    real.chmod(0o664)
    (tmp_path / "music").mkdir()
    (tmp_path / "music/link.mp3").symlink_to(real)
    link = indexed("link.mp3")
    write_tags()
    assert link.is_symlink() and tempo_by_mutagen(real) == ["124"]
    assert real.stat().st_mode & 0o777 == 0o664


def after_the_copy(monkeypatch, event):
    """Have something happen once a tagged copy is on the disk."""

    def call(function, *arguments, name):
        result = function(*arguments)
        if function is copy_with_tempo and arguments[-1]:
            event(arguments[-1])
        return result

    monkeypatch.setattr(tempo_tags, "call_isolated", call)


def test_a_kill_leaves_the_file_whole_and_the_next_run_clears_up(indexed, write_tags, monkeypatch):
    path = indexed("a.mp3", tagged(".mp3"))
    with monkeypatch.context() as patch:
        after_the_copy(patch, lambda _: os.kill(os.getpid(), signal.SIGKILL))
        assert in_forked_process(write_tags) == -signal.SIGKILL
    assert path.read_bytes() == tagged(".mp3") and len(os.listdir(path.parent)) == 2
    assert_gains_only_the_tempo(path, write_tags)


def fill_the_disk(copy):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (fill_the_disk, "No space left"),
        (lambda copy: os.truncate(copy, copy.stat().st_size - 2000), "did not read back the same"),
        (lambda copy: os.utime(copy.with_name("a.mp3"), (0, 0)), "it has changed"),
    ],
)
def test_a_copy_in_doubt_is_dropped(indexed, write_tags, monkeypatch, event, cause):
    path = indexed("a.mp3", tagged(".mp3"))
    after_the_copy(monkeypatch, event)
    assert cause in write_tags(code=0 if "changed" in cause else 3)["a.mp3"]
    assert contents(path.parent) == {"a.mp3": tagged(".mp3")}


def test_a_file_that_an_edit_would_break_is_left_whole(indexed, write_tags, tmp_path):
    # Each fragment states where in the file its sound lies.
    options = {"movflags": "empty_moov+skip_trailer", "frag_duration": "200000"}
    before = muxed(tmp_path / "made", "mp4", "aac", **options)
    path = indexed("a.m4a", before)
    assert "did not read back the same" in write_tags(code=3)["a.m4a"]
    assert contents(path.parent) == {"a.m4a": before}


def test_the_next_index_analyses_nothing_again(tmp_path, write_tags):
    collection = Collection(tmp_path)
    for number, suffix in enumerate(SUFFIXES):
        collection.add(f"a{suffix}", 10 + number)
    collection.index()
    before = collection.rows()
    assert set(write_tags("--min-confidence", "0").values()) == {"written"}

    summary = collection.index().summary
    assert summary.tracks == summary.reused == len(SUFFIXES)
    for name, row in collection.rows().items():
        assert (row["tagged_bpm"], row["hits"]) == (round(row["bpm"]), before[name]["hits"])
