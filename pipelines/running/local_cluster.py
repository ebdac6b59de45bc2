"""A Dask cluster on this machine, for one job.

It listens on loopback only, and only to holders of a certificate that lives as long as it does.
Dask's own `LocalCluster` opens an HTTP port for the scheduler and each worker, asks no
credentials there, and takes twice as long to start.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
from distributed import Scheduler, Security, SpecCluster

from ...models.core.errors import DrumbeamError
from . import local_worker

_CONFIG = {
    "distributed.comm.require-encryption": True,
    "distributed.comm.timeouts.connect": "120s",
    # A worker gets its next batch only when it is free.
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.scheduler.allowed-failures": 1,
    # The launcher watches the processes; a laptop that slept has not lost its workers.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "10s",
}


class _SchedulerWithoutHttp(Scheduler):
    def start_http_server(self, *_arguments: Any, **_options: Any) -> None:
        pass


class _WorkerProcess:
    def __init__(self, address: str, config: dict[str, Any]) -> None:
        self._folder = tempfile.mkdtemp(prefix="drumbeam-worker-")
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", local_worker.__name__, self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=os.environ
            | threads
            | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            bufsize=0,
            # Ctrl-C is for the launcher alone, which then stops its workers.
            start_new_session=True,
        )
        assert self._process.stdin is not None
        self._pipe = self._process.stdin
        with suppress(BrokenPipeError):
            self._pipe.write(json.dumps({"address": address, "config": config}).encode() + b"\n")

    def has_ended(self) -> bool:
        code = self._process.poll()
        if code and code > 0 and not os.path.exists(os.path.join(self._folder, local_worker.READY)):
            raise DrumbeamError("a worker could not start; see its error above, or use --workers 1")
        return code is not None

    def stop(self) -> None:
        self._pipe.close()
        try:
            self._process.wait(timeout=2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)


class LocalCluster:
    """The scheduler's address, and the worker processes."""

    def __init__(self, address: str, config: dict[str, Any]) -> None:
        self.address = address
        self._config = config
        self._workers: list[_WorkerProcess] = []

    def keep(self, count: int) -> None:
        """Start workers until `count` are alive."""
        for worker in [worker for worker in self._workers if worker.has_ended()]:
            worker.stop()
            self._workers.remove(worker)
        while len(self._workers) < count:
            self._workers.append(_WorkerProcess(self.address, self._config))

    def stop(self) -> None:
        """End the workers. `keep` starts new ones."""
        while self._workers:
            self._workers.pop().stop()


def _temporary_credentials() -> dict[str, str]:
    """As Dask settings, because Beam's runner makes its own client and takes no credentials."""
    security = Security.temporary()
    config = {"distributed.comm.tls.ca-file": security.tls_ca_file}
    for role in ("client", "scheduler", "worker"):
        for part in ("key", "cert"):
            config[f"distributed.comm.tls.{role}.{part}"] = getattr(security, f"tls_{role}_{part}")
    return config


@contextmanager
def local_cluster(workers: int) -> Iterator[LocalCluster]:
    """Start a cluster. Within the block, any Dask client of this process has its credentials."""
    config = _CONFIG | _temporary_credentials()
    options = {"host": "127.0.0.1", "port": 0, "protocol": "tls", "dashboard": False}
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(config))
        scheduler = stack.enter_context(
            SpecCluster(scheduler={"cls": _SchedulerWithoutHttp, "options": options})
        )
        cluster = LocalCluster(scheduler.scheduler_address, config)
        stack.callback(cluster.stop)
        cluster.keep(workers)
        yield cluster
