"""The decoding child, with real crashes and hangs."""

import errno
import multiprocessing
import operator
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from drumbeam.models.audio.decode import isolated
from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.decode.isolated import call_isolated, decode_isolated, read_tags_isolated
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core import arrays
from drumbeam.models.core.errors import BadFileError
from tests import synth


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    # The inverted channel makes the child send its samples twice.
    samples = synth.song(duration_s=2.0).mix(0).samples * np.float32([1, -1])
    path = tmp_path_factory.mktemp("isolated") / "caf\udce9.flac"
    return synth.write(path, Audio(samples, synth.RATE_HZ), title="Song")


@pytest.fixture(autouse=True)
def one_child():
    """Tests that replace something in a child need to meet the same child again."""
    while len(isolated._idle) > 1:
        isolated._idle.pop().stop()


def child_pid():
    return call_isolated(os.getpid, name="")


def run_in_child(code):
    call_isolated(exec, code, {}, name="bad.mp3")


def assert_decodes(song):
    np.testing.assert_array_equal(decode_isolated(song).audio.samples, decode(song).audio.samples)


@pytest.mark.parametrize(
    "options", [{}, {"mono": True}, {"start_s": 0.5, "end_s": 1}, {"start_s": 9}]
)
def test_the_child_gives_what_decode_gives(song, options, monkeypatch):
    monkeypatch.chdir(song.parent)
    here, there = decode(song, **options), decode_isolated(song.name, **options)
    np.testing.assert_array_equal(there.audio.samples, here.audio.samples)
    assert vars(there) | {"audio": None} == vars(here) | {"audio": None}
    assert read_tags_isolated(song).title == "Song"


def test_one_light_child_serves_good_and_bad_files(song):
    before = child_pid()
    with pytest.raises(BadFileError, match=r"^s3://a/b: not an audio file"):
        decode_isolated(__file__, name="s3://a/b")
    with pytest.raises(FileNotFoundError):
        decode_isolated(song.with_name("gone.mp3"))
    with pytest.raises(BadFileError, match=r"^odd\.mp3: the decoder failed \(ZeroDivisionError"):
        call_isolated(operator.truediv, 1, 0, name="odd.mp3")
    assert_decodes(song)
    assert child_pid() == before != os.getpid()
    loaded = call_isolated(eval, "list(__import__('sys').modules)", name="")
    assert not {"apache_beam", "onnxruntime", "sklearn"} & set(loaded)


def test_a_crash_is_the_files_fault_and_the_next_file_is_read(song):
    with pytest.raises(BadFileError, match=r"bad\.mp3: the decoder crashed.*Segmentation"):
        run_in_child("import ctypes; ctypes.string_at(0)")
    assert_decodes(song)


def test_a_child_killed_from_outside_is_not_the_files_fault(song):
    run_in_child("import os; os.pread = lambda *_: os.kill(os.getpid(), 9)")
    assert_decodes(song)


@pytest.mark.parametrize("hang", ["import os; os.kill(os.getpid(), 19)", "sum(range(10**15))"])
def test_a_hang_is_the_files_fault(song, monkeypatch, hang):
    before = child_pid()
    with monkeypatch.context() as patch, pytest.raises(BadFileError, match="the decoder hung"):
        patch.setattr(isolated, "PATIENCE_S", 0.3)
        run_in_child(hang)
    with pytest.raises(ProcessLookupError):
        os.kill(before, 0)
    assert_decodes(song)


def test_a_disk_that_stalls_is_not_the_files_fault(song, monkeypatch):
    run_in_child("import os, time; os.pread = lambda *_: time.sleep(600)")
    monkeypatch.setattr(isolated, "PATIENCE_S", 2.0)
    with pytest.raises(TimeoutError, match="the disk gave no answer"):
        decode_isolated(song)


def test_a_full_temporary_disk_is_an_os_error(song, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(OSError) as caught:
        patch.setattr(arrays, "MEMORY_BYTES", 1000)
        patch.setattr(tempfile, "TemporaryFile", lambda: open("/dev/full", "r+b", 0))  # noqa: SIM115
        decode_isolated(song)
    assert caught.value.errno == errno.ENOSPC
    assert_decodes(song)


def test_a_named_pipe_is_refused_at_once(tmp_path):
    os.mkfifo(tmp_path / "a.mp3")
    with pytest.raises(BadFileError, match="pipe"):
        decode_isolated(tmp_path / "a.mp3")


def test_threads_get_their_own_answers(song):
    starts_s = np.arange(8) / 4
    with ThreadPoolExecutor(2) as pool:
        parts = pool.map(lambda at: decode_isolated(song, start_s=at, end_s=at + 0.25), starts_s)
        joined = np.concatenate([part.audio.samples for part in parts])
    np.testing.assert_array_equal(joined, decode(song).audio.samples)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_daemon_starts_its_own_child():
    ours = child_pid()
    context = multiprocessing.get_context("fork")
    queue = context.SimpleQueue()
    daemon = context.Process(target=lambda: queue.put(child_pid()), daemon=True)
    daemon.start()
    daemon.join()
    assert daemon.exitcode == 0
    assert queue.get() != ours == child_pid()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("afterwards", ["pass", "sum(range(10**15))"])
def test_the_child_ends_with_its_parent(afterwards):
    script = f"""
import os
from drumbeam.models.audio.decode import isolated
print(isolated.call_isolated(os.getpid, name=""), flush=True)
isolated.PATIENCE_S = 0.3
isolated._TICK_S = 600
isolated.call_isolated(exec, f"import os; os.kill({{os.getpid()}}, 9); {afterwards}", name="")
"""
    parent = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert parent.returncode == -signal.SIGKILL
    for _ in range(1200):
        if not is_running(int(parent.stdout)):
            return
        time.sleep(0.05)
    pytest.fail("the child outlived its parent")


def test_a_child_that_cannot_start_is_not_the_files_fault(song, monkeypatch):
    monkeypatch.setattr(isolated, "_idle", [])
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.raises(ChildProcessError, match="did not start"):
        decode_isolated(song)
