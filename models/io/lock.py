"""Let one run at a time change a folder, and never leave a lock for a person to clear.

On a disk, the kernel holds the lock and drops it when its process dies. Object stores, Windows and
some network disks lack such locks, so there a run holds a lease, which it keeps writing again.
"""

import errno
import json
import os
import random
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from ..core import system
from ..core.errors import DrumbeamError
from .storage import LOCAL, FileInfo, Storage, is_url, join

LEASE_S = 120.0
_RENEWALS_IN_A_LEASE = 6
_CLAIMS = 3
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}

# A process never conflicts with its own record locks, and closing any descriptor of the file
# drops them. So it must know which files it holds without opening them.
_held_here: dict[tuple[int, str], "Holder"] = {}
_held_here_guard = threading.Lock()


class LockedError(DrumbeamError):
    """Another run is at work in the folder."""


@dataclass(frozen=True)
class Holder:
    """A run. `machine` differs wherever one process id may mean two processes."""

    pid: int
    host: str
    machine: str
    since: str

    @classmethod
    def this_run(cls) -> "Holder":
        since = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
        return cls(os.getpid(), socket.gethostname(), system.machine_id(), since)

    @classmethod
    def parse(cls, data: bytes) -> "Holder | None":
        try:
            values = json.loads(data)
            return cls(int(values["pid"]), values["host"], values["machine"], values["since"])
        except (ValueError, TypeError, KeyError):
            return None

    def encode(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    def is_known_dead(self) -> bool:
        return self.machine == system.machine_id() and not system.process_exists(self.pid)

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}, since {self.since}"


def locked(
    folder: str, storage: Storage = LOCAL, *, name: str = "locks"
) -> AbstractContextManager[Callable[[], None]]:
    """Hold the lock of a folder, in its subfolder `name`, or raise `LockedError` at once.

    The block is given a function that raises if the lock has been lost, as a lease is when its
    machine sleeps. Call it before deleting anything.
    """
    if is_url(folder):
        return _lease(folder, join(folder, name), storage)
    return _file_lock(folder, Path(folder, name, "lock"))


def _refusal(folder: str, holder: Holder | None, advice: str = "") -> LockedError:
    who = f" ({holder})" if holder else ""
    return LockedError(f"{folder}: locked by another run{who}; try again when it has ended{advice}")


@contextmanager
def _file_lock(folder: str, path: Path) -> Iterator[Callable[[], None]]:
    path.parent.mkdir(parents=True, exist_ok=True)
    me, key = Holder.this_run(), (os.getpid(), os.path.realpath(path))
    with _held_here_guard:
        if key in _held_here:
            raise _refusal(folder, _held_here[key])
        _held_here[key] = me
    try:
        # The file stays: were it deleted, two runs could each lock a file of that name.
        with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "rb+", buffering=0) as file:
            try:
                system.lock_file(file)
            except (BlockingIOError, PermissionError):
                raise _refusal(folder, Holder.parse(file.read())) from None
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                with _lease(folder, str(path.with_name("leases")), LOCAL) as check:
                    yield check
                return
            # On a full disk the run still has to start, for it is what clears the leftovers.
            with suppress(OSError):
                file.truncate()
                file.write(me.encode())
            yield lambda: None
    finally:
        del _held_here[key]


@contextmanager
def _lease(folder: str, leases: str, storage: Storage) -> Iterator[Callable[[], None]]:
    me, path = Holder.this_run(), join(leases, f"{secrets.token_hex(8)}.json")
    lost, done = threading.Event(), threading.Event()

    def check() -> None:
        if lost.is_set() or storage.stat(path) is None:
            lost.set()
            raise LockedError(
                f"{folder}: this run was silent for over {LEASE_S:.0f} s, and another took its "
                "lock; what it finished is kept"
            )

    def renew() -> None:
        while not (done.wait(LEASE_S / _RENEWALS_IN_A_LEASE) or lost.is_set()):
            with suppress(OSError, LockedError):
                check()
                storage.write(path, me.encode())

    renewer = threading.Thread(target=renew, name="lease", daemon=True)
    try:
        _claim(folder, leases, path, me, storage)
        renewer.start()
        yield check
    finally:
        done.set()
        if renewer.is_alive():
            renewer.join()
        with suppress(OSError):
            storage.delete(path)


def _claim(folder: str, leases: str, path: str, me: Holder, storage: Storage) -> None:
    """Write a lease, then look for others. Of two runs, at least one sees the other."""
    rivals: list[Holder | None] = []
    for attempt in range(_CLAIMS):
        # Two runs that start together both withdraw, and come back at different times.
        time.sleep(random.uniform(0, 0.2 * attempt))
        storage.write(path, me.encode())
        files = {file.path: file for file in storage.files(leases)}
        if path in files:
            # Ages are taken on the store's clock, so the clocks of the machines don't matter.
            now_ns = files.pop(path).modified_ns
            rivals = [holder for file in files.values() for holder in _live(file, now_ns, storage)]
            if not rivals:
                return
        storage.delete(path)
    advice = f". If it has died, its lock clears within {LEASE_S:.0f} s"
    raise _refusal(folder, next(iter(rivals), None), advice)


def _live(lease: FileInfo, now_ns: int, storage: Storage) -> Iterator[Holder | None]:
    """The holder of a lease, unless the lease is over, in which case it is deleted."""
    with suppress(FileNotFoundError):
        holder = Holder.parse(storage.read(lease.path))
        if now_ns - lease.modified_ns > LEASE_S * 1e9 or (holder and holder.is_known_dead()):
            storage.delete(lease.path)
        else:
            yield holder
