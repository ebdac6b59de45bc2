"""The calls that Windows or macOS lacks, each with a fallback. No other module makes them.

Each asks whether the call exists, not which system this is, so the fallbacks are tested on Linux.
"""

import errno
import math
import os
import queue
import select
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

_PIPE_BYTES = 2**20
_TRIM_VARIABLE, _DASK_TRIM = "MALLOC_TRIM_THRESHOLD_", "65536"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# What glibc works its way up to when it is left alone.
_MMAP_BYTES = 32 * 2**20


def open_without_waiting(path: str | Path) -> int:
    """A descriptor for reading. Opening a named pipe would otherwise wait for a writer."""
    if not hasattr(os, "O_NONBLOCK"):
        return os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return descriptor


def read_at(descriptor: int, count: int, position: int) -> bytes:
    """Read, and leave the descriptor's own position where it was."""
    if hasattr(os, "pread"):
        return os.pread(descriptor, count, position)
    before = os.lseek(descriptor, 0, os.SEEK_CUR)
    try:
        os.lseek(descriptor, position, os.SEEK_SET)
        return os.read(descriptor, count)
    finally:
        os.lseek(descriptor, before, os.SEEK_SET)


def write_all(descriptor: int, header: bytes, body: bytes | memoryview) -> None:
    """Write a short header and its body to a pipe."""
    if hasattr(os, "writev"):
        sent = os.writev(descriptor, [header, body]) - len(header)
    else:
        sent = os.write(descriptor, header) - len(header)
    while sent < len(body):
        sent += os.write(descriptor, body[sent:])


class PipeReader:
    """Reads a pipe with a time limit. Where pipes can't be polled, a thread does the waiting."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._descriptor = pipe.fileno()
        self._poll = select.poll() if hasattr(select, "poll") and hasattr(os, "readv") else None
        if self._poll:
            self._poll.register(pipe, select.POLLIN)
            with suppress(ImportError, AttributeError, OSError):  # Only Linux can widen a pipe.
                import fcntl

                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        else:
            self._blocks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
            self._left = memoryview(b"")
            threading.Thread(target=self._pump, args=[os.dup(pipe.fileno())], daemon=True).start()

    def _pump(self, descriptor: int) -> None:
        with suppress(OSError), open(descriptor, "rb", buffering=0) as pipe:
            while block := pipe.read(_PIPE_BYTES):
                self._blocks.put(block)
        self._blocks.put(b"")

    def read_into(self, view: memoryview, timeout_s: float) -> int | None:
        """How many bytes came: 0 at the end of the pipe, and None if the time ran out."""
        if self._poll:
            return os.readv(self._descriptor, [view]) if self._poll.poll(1000 * timeout_s) else None
        try:
            self._left = self._left or memoryview(self._blocks.get(timeout=timeout_s))
        except queue.Empty:
            return None
        count = min(len(view), len(self._left))
        view[:count], self._left = self._left[:count], self._left[count:]
        return count


def end_quietly_on_signals() -> None:
    """Let a closed pipe or `set_processor_alarm` end this process, with no core file."""
    with suppress(ImportError, AttributeError):
        import resource

        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def set_processor_alarm(after_s: float) -> None:
    """End this process after so much processor time. Elsewhere, only its parent's patience does."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, after_s)


def ended_by_processor_alarm(exit_code: int) -> bool:
    return hasattr(signal, "SIGPROF") and exit_code == -signal.SIGPROF


def after_fork(action: Callable[[], None]) -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=action)


def kill_own_group() -> None:
    """End this process and its children, if it leads a group."""
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)


def lock_file(file: IO[bytes]) -> None:
    """Lock a file until it is closed, or raise at once: ENOLCK if there are no such locks."""
    try:
        import fcntl
    except ImportError:
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK)) from None
    # Unlike flock, this is not inherited by workers that outlive a killed launcher.
    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def process_exists(pid: int) -> bool:
    import psutil  # On Windows, the usual `os.kill(pid, 0)` would interrupt the process.

    return bool(psutil.pid_exists(pid))


def machine_id() -> str:
    """A name that differs wherever one process id may mean two processes."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


@cache
def reuse_freed_memory() -> None:
    """Have glibc keep freed arrays of up to 32 MB for the next, unless a person chose otherwise.

    A temporary array is otherwise often mapped afresh, at a page fault for every 4 kB. Under
    `dask worker`, whose setting this undoes for the decoders too, every one is.
    """
    if os.environ.get(_TRIM_VARIABLE, _DASK_TRIM) == _DASK_TRIM:
        import ctypes

        os.environ.pop(_TRIM_VARIABLE, None)
        with suppress(AttributeError, OSError, TypeError):  # Another C library.
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _MMAP_BYTES)
            mallopt(_M_TRIM_THRESHOLD, 2 * _MMAP_BYTES)


def usable_cores() -> int:
    """The cores that this process may run on, less what a container's quota withholds."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *(max(math.ceil(quota), 1) for quota in cpu_quotas())])


def cpu_quotas(root: Path = Path("/")) -> Iterator[float]:
    """The limit, in cores, of each control group (version 1 or 2) above this process."""
    try:
        memberships = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        group = Path(name.lstrip("/"))
        for inner in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / inner
            with suppress(OSError, ValueError):
                quota, period = " ".join((folder / file).read_text() for file in files).split()
                if int(quota) > 0:
                    yield int(quota) / int(period)
