import errno
import io
import json
import os
import shutil

import numpy as np
import pytest
import soundfile

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import DRUMS
from drumbeam.models.io.file_systems import storage_for
from drumbeam.models.io.storage import LocalStorage
from drumbeam.pipelines.commands.cli import main
from drumbeam.pipelines.separate.plan import locked_stems
from tests import synth
from tests.object_store import s3_bucket, s3_server  # noqa: F401

STEMS = {"drums.wav", "rest.wav"}
PARTS = {f"{drum}.wav" for drum in DRUMS}


def write(path, seconds=2.0, rate_hz=44_100):
    samples = synth.song().mix(0).samples[: round(seconds * 44_100)]
    return synth.write(path, Audio(samples, 44_100).resampled(rate_hz))


def read(path):
    return soundfile.read(io.BytesIO(path.read_bytes()), dtype="float32", always_2d=True)[0]


def wavs(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*.wav")}


@pytest.fixture
def separate(tmp_path, capsys, monkeypatch):
    """Runs the command in `tmp_path`, and gives each file's status by its name."""
    monkeypatch.chdir(tmp_path)

    def run(*words, code=0, out="out"):
        assert main(["separate", *words, "--out", out, "--workers", "1", "--json"]) == code
        printed = capsys.readouterr()
        run.said = printed.err
        results = map(json.loads, printed.out.splitlines())
        return {os.path.basename(result["source"]): result["status"] for result in results}

    return run


def test_a_collection(separate, tmp_path):
    music, out = tmp_path / "music", tmp_path / "music/out"
    sources = {
        "a/song": write(music / "a/song.flac", rate_hz=32_000),
        "a/song.mp3": write(music / "a/song.mp3", 1),
        "[é\udce9] 100%": write(tmp_path / "odd.wav", 0.01).rename(music / "[é\udce9] 100%.wav"),
    }
    (music / "bad.mp3").write_bytes(b"not music" * 99)
    assert sorted(separate("music", out="music/out", code=3).values()) == ["failed", *["ok"] * 3]
    assert "Separated 3 tracks" in separate.said
    assert wavs(out) == {f"{folder}/{name}" for folder in sources for name in STEMS}
    for folder, source in sources.items():
        mix, stems = decode(source).audio, [out / folder / name for name in STEMS]
        assert {decode(stem).sample_rate for stem in stems} == {mix.rate_hz}
        np.testing.assert_allclose(sum(map(read, stems)), mix.samples, atol=1e-6)
    assert set(separate("music", out="music/out").values()) == {"unchanged", "failed before"}
    assert separate("music", "--retry-failed", out="music/out", code=3)["bad.mp3"] == "failed"
    write(music / "bad.mp3", 0.2)
    assert separate("music", "unplugged", out="music/out", code=3)["bad.mp3"] == "ok"
    assert "unplugged: there is no such file or folder" in separate.said


def test_what_makes_a_rerun_work_again(separate, tmp_path):
    folder = tmp_path / "out/song"
    write(tmp_path / "song.flac")
    assert separate("song.flac", "--dry-run") == {"song.flac": "planned"}
    assert not (tmp_path / "out").exists()

    def redone(*words):
        return separate("song.flac", *words) == {"song.flac": "ok"}

    assert redone() and not redone() and redone("--force")
    assert redone("--parts") and not redone()
    assert redone("--kit") and not redone("--parts", "--kit")
    assert wavs(folder) >= STEMS | PARTS | {"kit/kick.wav", "kit/snare.wav"}
    parts = sum(read(folder / name) for name in PARTS)
    np.testing.assert_allclose(parts, read(folder / "drums.wav"), atol=1e-5)
    (folder / "tom.wav").unlink()
    assert not redone() and redone("--parts")
    assert redone("--set", "contrast=2")
    assert wavs(folder) == STEMS
    assert redone("--method", "modulation") and redone()
    (folder / "rest.wav").unlink()
    assert redone()
    write(tmp_path / "song.flac", 1)
    assert redone()
    assert len(os.listdir(folder)) == 3


def test_a_later_source_never_takes_an_earlier_one_s_folder(separate, tmp_path):
    for root, seconds in [("one", 0.5), ("two", 0.25), ("three", 0.1)]:
        write(tmp_path / root / ("Song.wav" if root == "two" else "song.wav"), seconds)
        separate(root)
    lengths = {path.parent.name[:8]: len(read(path)) for path in tmp_path.glob("out/*/drums.wav")}
    assert (lengths.pop("song"), lengths.pop("Song.wav"), *lengths.values()) == (22050, 11025, 4410)
    assert set(separate("one", "two", "three").values()) == {"unchanged"}


def test_stems_beside_their_sources_are_no_sources(separate, tmp_path):
    write(tmp_path / "song.flac", 0.5)
    assert separate(".", out=".") == {"song.flac": "ok"}
    assert separate(".", out=".") == {"song.flac": "unchanged"}


def test_the_disk_may_fill_at_any_write(separate, tmp_path, monkeypatch):
    write(tmp_path / "song.flac", 0.3)
    separate("song.flac", out="clean")
    separate("song.flac", "--parts", "--set", "contrast=3", out="earlier")
    publish, clean = LocalStorage.publish, tmp_path / "clean/song"
    for allowed in range(4):
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        shutil.copytree(tmp_path / "earlier", tmp_path / "out")
        room = [None] * allowed

        def filling(self, path, room=room, **options):
            if "/song/" in path:
                if not room:
                    raise OSError(errno.ENOSPC, "No space left on device", path)
                room.pop()
            return publish(self, path, **options)

        with monkeypatch.context() as patch:
            patch.setattr(LocalStorage, "publish", filling)
            separate("song.flac", code=1)
        assert "No space left" in separate.said
        earlier = separate("song.flac", "--set", "contrast=3", "--dry-run")
        assert earlier == {"song.flac": "planned" if allowed else "unchanged"}
        assert separate("song.flac") == {"song.flac": "ok"}
        files = {path.name: path.read_bytes() for path in (tmp_path / "out/song").iterdir()}
        assert files == {path.name: path.read_bytes() for path in clean.iterdir()}


def test_hits_for_an_informed_method(separate, tmp_path):
    write(tmp_path / "song.flac", 0.6)
    words = ["song.flac", "--method", "informed-tfs", "--hits", "hits.txt"]
    stems = []
    for text in ("0.0\tkick\n", "0.0\tkick\n0.3\tsnare\n"):
        (tmp_path / "hits.txt").write_text(text)
        assert separate(*words) == {"song.flac": "ok"}
        stems.append(read(tmp_path / "out/song/drums.wav"))
    assert not np.allclose(*stems)
    assert separate(*words) == {"song.flac": "unchanged"}


def test_a_method_s_warning_is_shown(separate, tmp_path):
    synth.write(tmp_path / "mono.wav", Audio(synth.song().mix(0).samples[:20_000], 44_100).mono())
    separate("mono.wav", "--method", "subband-ica")
    assert f"warning: {tmp_path}/mono.wav: " in separate.said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("nothing.mp3", "no such file"),
        ("a.mp3 --method informed-tfs", "give --hits"),
        ("a.mp3 --hits hits.txt", "no use for --hits"),
        ("a.mp3 --parts --hits none.txt", "names no file"),
        ("a.mp3 b.mp3 --parts --hits hits.txt", "for one file"),
        ("a.mp3 --prats", "unknown option --prats"),
        ("a.mp3 --set contrast=0", "contrast is 0"),
    ],
)
def test_wrong_calls(separate, tmp_path, words, message):
    for name in ("a.mp3", "b.mp3", "hits.txt"):
        (tmp_path / name).write_text("0.5\tkick\n")
    separate(*words.split(), code=2)
    assert message in separate.said
    assert not (tmp_path / "out").exists()


def test_one_run_at_a_time(separate, tmp_path):
    (tmp_path / "a.mp3").touch()
    with locked_stems("out"):
        separate("a.mp3", code=1)
    assert f"process {os.getpid()}" in separate.said


def test_from_and_to_an_object_store(separate, tmp_path, s3_bucket):  # noqa: F811
    storage, song = storage_for(s3_bucket), write(tmp_path / "song.flac", 0.5)
    storage.write(f"{s3_bucket}/a/[live].flac", song.read_bytes())
    assert separate(s3_bucket, out=f"{s3_bucket}/out") == {"[live].flac": "ok"}
    assert separate(s3_bucket, out=f"{s3_bucket}/out") == {"[live].flac": "unchanged"}
    separate("song.flac")
    stored = storage.read(f"{s3_bucket}/out/a/[live]/drums.wav")
    assert stored == (tmp_path / "out/song/drums.wav").read_bytes()
