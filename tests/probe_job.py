"""A job that analyses nothing, for tests of the runners. A file's name says what it does."""

import os
import signal
import sys
import time
from pathlib import Path
from typing import Any

import psutil

from drumbeam.models.io.storage import FileInfo
from drumbeam.pipelines.running.job import run_job
from drumbeam.pipelines.running.options import RunOptions
from drumbeam.transforms.task import Outcome


def wait_for(condition, timeout_s=600):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def _work(file):
    path = Path(file.path)
    if path.name.startswith("poison"):
        os.kill(os.getpid(), signal.SIGKILL)
    if path.name.startswith("full"):
        raise OSError(28, "No space left on device", file.path)
    if path.name.startswith("hold"):
        (path.parent / f"held-by-{os.getpid()}").touch()
        wait_for((path.parent / "go").exists)
    error = "it is bad" if path.name.startswith("bad") else None
    return Outcome(file.path, 60.0, error, (str(os.getpid()),))


def _work_on_batch(batch):
    return [_work(file) for file in batch]


def holders(folder):
    """The processes that have started on a `hold` file."""
    return {int(path.name.rpartition("-")[2]) for path in Path(folder).glob("held-by-*")}


def listening(pid):
    """The addresses at which a process takes connections."""
    connections = psutil.Process(pid).net_connections("inet")
    return [each.laddr for each in connections if each.status == psutil.CONN_LISTEN]


def run(folder, names, **options):
    import apache_beam as beam

    files = [FileInfo(f"{folder}/{name}", 1000, 0) for name in names]

    def work(batches, report):
        return batches | beam.Map(_work_on_batch) | beam.Map(report).with_input_types(Any)

    return run_job(files, work, RunOptions(**options), scratch=f"{folder}/scratch")


if __name__ == "__main__":
    from tests.probe_job import run as importable_run

    try:
        importable_run(sys.argv[1], sys.argv[3:], workers=int(sys.argv[2]))
    except KeyboardInterrupt:
        sys.exit("interrupted")
