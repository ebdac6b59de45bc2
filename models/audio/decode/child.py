"""The process in which `isolated` decodes. It answers pickled requests until its input closes.

It ends with its parent: at the end of input when idle, by SIGPIPE when working, and by a
processor-time alarm when a decoder is spinning.
"""

import contextlib
import io
import os
import pickle
import sys
from collections.abc import Iterable

import numpy as np

from ...core import system
from ...core.arrays import Floats
from ...core.errors import BadFileError, DrumbeamError
from .messages import HEADER, Kind
from .passes import decode_into
from .request import Request
from .source import watchers


class _Parent:
    def __init__(self) -> None:
        self._pipe = os.dup(sys.stdout.fileno())
        # A library that prints must not write into the messages.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        self.patience_s = 0.0

    def send(self, kind: Kind, body: bytes | memoryview = b"") -> None:
        system.write_all(self._pipe, HEADER.pack(kind, len(body)), body)
        system.set_processor_alarm(self.patience_s)

    def watch(self, waiting: bool) -> None:
        self.send(Kind.WAITING if waiting else Kind.WORKING)

    def take(self, blocks: Iterable[Floats], width: int) -> None:
        self.send(Kind.PASS, bytes([width]))
        for block in blocks:
            self.send(Kind.SAMPLES, np.ascontiguousarray(block, np.float32).data.cast("B"))


def main() -> None:
    system.end_quietly_on_signals()
    parent = _Parent()
    watchers.append(parent.watch)
    parent.send(Kind.READY)
    requests = io.BufferedReader(io.FileIO(sys.stdin.fileno()))
    while requests.peek(1):
        work, name, folder, parent.patience_s = pickle.load(requests)
        result: object
        try:
            system.set_processor_alarm(parent.patience_s)
            with contextlib.suppress(OSError):  # An absolute path works without it.
                os.chdir(folder)
            result = decode_into(parent.take, work)[1] if isinstance(work, Request) else work()
        except (DrumbeamError, OSError) as error:
            result = error
        except MemoryError:
            result = OSError(f"{name}: the decoder ran out of memory")
        except Exception as error:  # Whatever else a decoder makes of a file is that file's row.
            cause = f"the decoder failed ({type(error).__name__}: {error})"
            result = BadFileError(name, cause)
        os.chdir("/")  # An idle child must not keep a disk from being unmounted.
        parent.send(Kind.RESULT, pickle.dumps(result))


if __name__ == "__main__":
    main()
