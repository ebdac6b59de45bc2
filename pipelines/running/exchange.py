"""Pass batches to workers and outcomes back, through files beside the job's output.

Files reach every runner's workers, keep the graph small however many files there are, and show
progress while the job runs, which Beam's metrics don't on most runners.
"""

import hashlib
import json
import os
import pickle
import secrets
import socket
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...models.core.errors import DrumbeamError
from ...models.io.storage import Storage, join
from ...transforms.task import Outcome
from .batches import Item
from .installation import difference, installation

Ticket = tuple[int, int, str]
"""A batch's offset, length and digest."""


@dataclass(frozen=True)
class Exchange:
    """One run's folder. If `expected` is given, a worker must have that installation."""

    storage: Storage
    folder: str
    expected: Mapping[str, str] | None = None

    def post(self, batches: Sequence[tuple[Item, ...]]) -> tuple[str, list[Ticket]]:
        """Store batches in one file. Returns its path and a ticket for each."""
        path, tickets = join(self.folder, f"{secrets.token_hex(8)}.batches"), []
        with self.storage.publish(path) as file:
            for batch in batches:
                data = pickle.dumps(batch)
                tickets.append((file.tell(), len(data), hashlib.sha256(data).hexdigest()))
                file.write(data)
        return path, tickets

    def fetch(self, ticket: Ticket, path: str) -> Any:
        """A ticket's batch, in a worker."""
        if self.expected and (wrong := difference(_this_worker(), installation(), self.expected)):
            raise DrumbeamError(wrong)
        offset, length, digest = ticket
        try:
            with self.storage.open(path) as file:
                file.seek(offset)
                data = file.read(length)
        except OSError as error:
            raise DrumbeamError(
                f"{_this_worker()} can't read {self.folder} ({error.strerror}); every worker "
                "needs the sources and the output at the same paths, or on an object store"
            ) from error
        # Whoever can write to the output folder must not be able to run code in a worker.
        if hashlib.sha256(data).hexdigest() != digest:
            raise DrumbeamError(f"{path}: something changed this file during the run; run again")
        return pickle.loads(data)

    def report(self, outcomes: Sequence[Outcome]) -> None:
        """Leave a finished batch's outcomes for the launcher."""
        path = join(self.folder, f"{secrets.token_hex(8)}.json")
        self.storage.write(path, json.dumps(list(outcomes)).encode())

    def collect(self) -> Iterator[Outcome]:
        """Take the outcomes that have come since the last call. A file may have several."""
        for info in list(self.storage.files(self.folder)):
            if info.path.endswith(".json"):
                for fields in json.loads(self.storage.read(info.path)):
                    outcome = Outcome(*fields)
                    yield outcome._replace(warnings=tuple(outcome.warnings))
                self.storage.delete(info.path)


def _this_worker() -> str:
    if distributed := sys.modules.get("distributed"):
        try:
            worker = distributed.get_worker()
            return worker_name(worker.address, worker.name)
        except ValueError:
            pass
    return f"the worker on {socket.gethostname()} (process {os.getpid()})"


def worker_name(address: str, name: object) -> str:
    return f"worker {address}" if name in (address, None) else f"worker {name} at {address}"
