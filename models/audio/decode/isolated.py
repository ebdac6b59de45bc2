"""Decode in a child process, so that a file that crashes or hangs a decoder harms nothing else.

Children are started on demand and kept, one for each thread that decodes at the same time. They
are plain subprocesses, because Dask's workers may not have `multiprocessing` children.
"""

import atexit
import contextlib
import errno
import math
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar, cast

import numpy as np

from ...core import system
from ...core.arrays import Floats, Rows
from ...core.errors import BadFileError
from ..tags import Tags
from .file import read_tags
from .messages import HEADER, Kind
from .request import Answer, Decoded, Request, gather

PATIENCE_S = 30.0
"""How long a decoder may go without reading a byte or giving a sample."""

_START_PATIENCE_S = 120.0
_TICK_S = 0.25
_NO_SAMPLES = np.empty((0, 1), np.float32)

Result = TypeVar("Result")
_Work = Request | Callable[[], object]


def _working_folder() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return "/"


class _DiedError(Exception):
    """The child ended without an answer."""


class _SilentError(Exception):
    """The child has said nothing for too long."""


class _Child:
    def __init__(self) -> None:
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            # Ctrl-C is for the parent to handle, and must not look like a crash.
            start_new_session=True,
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._messages = cast(IO[bytes], self.process.stdout)
        self._reader = system.PipeReader(self._messages)
        self._buffer = bytearray()
        self._patience_s = _START_PATIENCE_S
        self._ready = False
        self.waits_for_disk = False

    def await_start(self) -> None:
        if self._ready:
            return
        try:
            while self._read(1)[0] != Kind.READY:  # Skip whatever a start-up script printed.
                pass
            self._read(HEADER.size - 1)
        except (_DiedError, _SilentError):
            command = " ".join(map(str, self.process.args))  # type: ignore[arg-type]
            raise ChildProcessError(f"the decoder did not start; `{command}` shows why") from None
        self._ready = True

    def _read(self, size: int) -> memoryview:
        """The next `size` bytes, valid until the next call."""
        if size > len(self._buffer):
            self._buffer = bytearray(size)
        view = memoryview(self._buffer)[:size]
        filled = 0
        while filled < size:
            # Counting ticks, and not time, forgives a pause of the whole machine or job.
            ticks = range(math.ceil(self._patience_s / _TICK_S))
            reads = (self._reader.read_into(view[filled:], _TICK_S) for _ in ticks)
            if (count := next((n for n in reads if n is not None), None)) is None:
                raise _SilentError
            if not count:
                raise _DiedError
            filled += count
        return view

    def _next(self) -> tuple[int, memoryview]:
        while True:
            kind, size = HEADER.unpack(self._read(HEADER.size))
            self.waits_for_disk = kind == Kind.WAITING
            if kind not in (Kind.WAITING, Kind.WORKING):
                return kind, self._read(size)

    def ask(self, work: _Work, name: str) -> tuple[Rows, Any]:
        """The samples of the last pass, if there was one, and the result or exception."""
        self._patience_s = PATIENCE_S
        try:
            self._requests.write(pickle.dumps((work, name, _working_folder(), PATIENCE_S)))
        except BrokenPipeError:
            raise _DiedError from None
        kind, body = self._next()

        def blocks(width: int) -> Iterator[Floats]:
            nonlocal kind, body
            while True:
                kind, body = self._next()
                if kind != Kind.SAMPLES:
                    return
                yield np.frombuffer(body, np.float32).reshape(-1, width)

        samples: Rows = _NO_SAMPLES
        while kind == Kind.PASS:
            samples = _NO_SAMPLES  # Free one pass before the next.
            samples = gather(blocks(body[0]), body[0])
        return samples, pickle.loads(body)

    def close_pipes(self) -> None:
        self._requests.close()
        self._messages.close()

    def stop(self) -> None:
        self.process.kill()
        self.close_pipes()
        # A process that waits for a lost network disk can't even be killed.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)


# A list's `append` and `pop` are atomic, so threads need no lock.
_idle: list[_Child] = []


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


def _disown_idle() -> None:
    while _idle:
        _idle.pop().close_pipes()


system.after_fork(_disown_idle)


def _living_child() -> _Child:
    while True:
        try:
            child = _idle.pop()
        except IndexError:
            return _Child()
        if child.process.poll() is None:
            return child
        child.stop()


def _ask(work: _Work, name: str, *, retry: bool = True) -> tuple[Rows, Any]:
    child = _living_child()
    hung = BadFileError(name, f"the decoder hung on this file for {PATIENCE_S:g} s")
    try:
        child.await_start()
        samples, result = child.ask(work, name)
    except _SilentError:
        child.stop()
        if child.waits_for_disk:
            cause = f"the disk gave no answer for {PATIENCE_S:g} s"
            raise TimeoutError(errno.ETIMEDOUT, cause, name) from None
        raise hung from None
    except _DiedError:
        child.stop()
        code = child.process.returncode or 0
        if system.ended_by_processor_alarm(code):
            raise hung from None
        # The kernel or a person may have killed the child. A bad file kills the next one too.
        if retry:
            return _ask(work, name, retry=False)
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        raise BadFileError(name, f"the decoder crashed on this file ({how})") from None
    except BaseException:
        child.stop()
        raise
    _idle.append(child)
    if isinstance(result, Exception):
        raise result
    return samples, result


def decode_isolated(
    path: str | Path,
    *,
    mono: bool = False,
    start_s: float = 0.0,
    end_s: float | None = None,
    name: str | None = None,
) -> Decoded:
    """`decode` in a watched child process. A crash or a hang is a `BadFileError`."""
    request = Request.of(path, name, mono, start_s, end_s)
    samples, answer = _ask(request, request.name)
    return Answer.with_samples(answer, samples)


def read_tags_isolated(path: str | Path, *, name: str | None = None) -> Tags:
    """`read_tags` in a watched child process."""
    return call_isolated(partial(read_tags, name=name), path, name=name or str(path))


def call_isolated(function: Callable[..., Result], /, *arguments: object, name: str) -> Result:
    """Call a module-level function that reads the file `name`, in a watched child process.

    Each read through `source.opened` counts as progress.
    """
    result: Result = _ask(partial(function, *arguments), name)[1]
    return result
