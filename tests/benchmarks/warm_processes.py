"""Processes that are forked ahead, and stand in for those that a module would start afresh."""

import os
import signal
import subprocess
import traceback
from contextlib import suppress
from types import SimpleNamespace

import psutil

# A fork closes the pipes that it inherits. If their objects were then collected, they would close
# whatever had since been given the same numbers.
_NEVER_COLLECTED = []


class _Waiting:
    """As much of `Popen` as a decoder or a local worker needs. It waits for its arguments."""

    def __init__(self, main):
        (their_in, our_in), (our_out, their_out), (words, self._start) = (os.pipe() for _ in "123")
        self.returncode = None
        self.pid = os.fork()
        if not self.pid:
            try:
                os.setsid()
                for target, descriptor in enumerate((their_in, their_out)):
                    os.dup2(descriptor, target)
                os.dup2(words, 3)
                os.closerange(4, 1024)
                if text := os.read(3, 4096):
                    main(os.fsdecode(text).split("\0"))
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(0)
        for descriptor in (their_in, their_out, words):
            os.close(descriptor)
        self.stdin, self.stdout = os.fdopen(our_in, "wb", 0), os.fdopen(our_out, "rb", 0)

    def start(self, words):
        self.args = words
        os.write(self._start, os.fsencode("\0".join(words)))
        return self

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def wait(self, timeout=None):
        if self.returncode is None:
            try:
                self.returncode = int(psutil.Process(self.pid).wait(timeout))
            except psutil.TimeoutExpired:
                raise subprocess.TimeoutExpired(self.args, timeout) from None
        return self.returncode

    def kill(self):
        if self.returncode is None:
            os.kill(self.pid, signal.SIGKILL)


def keep_ready(module, main, count):
    """Have the next processes that `module` starts run `main(arguments)` in forks made now.

    Call it before any thread starts. Once they are used up, the module starts its own.
    """
    ready = [_Waiting(main) for _ in range(count)]
    _NEVER_COLLECTED.extend(ready)

    def popen(words, **options):
        return ready.pop().start(words) if ready else subprocess.Popen(words, **options)

    module.subprocess = SimpleNamespace(**vars(subprocess) | {"Popen": popen})
