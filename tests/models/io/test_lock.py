import errno
import os
import signal
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

from drumbeam.models.io import lock
from drumbeam.models.io.file_systems import storage_for
from drumbeam.models.io.lock import Holder, LockedError, locked
from tests.object_store import s3_bucket, s3_server  # noqa: F401

HOLDER = """
import os, sys
from drumbeam.models.io.lock import locked
with locked(sys.argv[1]):
    os.fork() and print("held", flush=True)
    sys.stdin.read()
    os._exit(0)
"""


def test_a_second_run_is_told_of_the_first_until_that_is_killed(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, tmp_path], **pipes) as first:
        assert first.stdout.readline() == b"held\n"
        with pytest.raises(LockedError, match=f"process {first.pid} on "), locked(str(tmp_path)):
            pass
        first.send_signal(signal.SIGKILL)
        first.wait()
        # Its forked worker is still alive.
        with locked(str(tmp_path)) as check:
            check()


def test_one_process_cannot_hold_a_lock_twice_by_any_name(tmp_path):
    (tmp_path / "link").symlink_to("real")
    with locked(str(tmp_path / "real")):
        for name in ("real", "link"):
            with pytest.raises(LockedError, match=str(os.getpid())), locked(str(tmp_path / name)):
                pass
    with locked(str(tmp_path / "link")):
        pass


def test_a_disk_without_locks_gets_a_lease(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.lockf", refuse)
    with locked(str(tmp_path)) as check:
        [lease] = tmp_path.glob("locks/leases/*")
        check()
    lease.write_bytes(replace(Holder.this_run(), machine="other", host="far").encode())
    with pytest.raises(LockedError, match="on far"), locked(str(tmp_path)):
        pass


@pytest.fixture
def store(s3_bucket):  # noqa: F811
    return f"{s3_bucket}/catalogue", storage_for(s3_bucket)


def test_a_lease_is_refused_while_held_and_leaves_nothing(store):
    folder, storage = store
    with locked(folder, storage) as check:
        with pytest.raises(LockedError, match=f"process {os.getpid()} on "), locked(*store):
            pass
        check()
    assert not list(storage.files(folder, recursive=True))


def test_the_lease_of_a_dead_process_clears_at_once_on_its_own_machine(store):
    folder, storage = store
    with subprocess.Popen(["true"]) as dead:
        holder = replace(Holder.this_run(), pid=dead.pid)
    storage.write(f"{folder}/locks/dead.json", replace(holder, machine="other").encode())
    with pytest.raises(LockedError, match="clears within 120 s"), locked(*store):
        pass
    storage.write(f"{folder}/locks/dead.json", holder.encode())
    with locked(*store):
        assert storage.stat(f"{folder}/locks/dead.json") is None


def test_a_silent_run_loses_its_lease_and_finds_out(store, monkeypatch):
    with locked(*store) as check:
        storage, files = store[1], type(store[1]).files
        [first] = storage.files(f"{store[0]}/locks")

        def aged(self, folder):
            for file in files(self, folder):
                yield file._replace(modified_ns=file.modified_ns - (file == first) * 121 * 10**9)

        monkeypatch.setattr(type(storage), "files", aged)
        with locked(*store), pytest.raises(LockedError, match="another took its lock"):
            check()


def test_a_lease_is_renewed(store, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_S", 0.1)
    writes, write = threading.Semaphore(0), type(store[1]).write
    monkeypatch.setattr(type(store[1]), "write", lambda *call: (write(*call), writes.release()))
    with locked(*store):
        assert all(writes.acquire(timeout=60) for _ in range(3))
