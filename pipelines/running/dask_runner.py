"""Run a pipeline on Beam's Dask runner, and watch the cluster meanwhile."""

import secrets
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Self

import apache_beam as beam
from apache_beam.runners.dask.dask_runner import DaskRunner
from distributed import Client, KilledWorker, WorkerPlugin

from ...models.core.errors import DrumbeamError, UsageError
from .exchange import worker_name
from .installation import difference
from .local_cluster import local_cluster
from .options import RunOptions
from .runners import BatchCrashesWorkers, Build, silenced

_POLL_S = 0.1
_SURVEY_S = 2.0
_PATIENCE_S = 900.0


def _run(build: Build, options: RunOptions, address: str, watch: Callable[[], None]) -> None:
    beam_options = options.pipeline_options(address=address, partition_size=1, npartitions=None)
    pipeline = beam.Pipeline(DaskRunner(), beam_options)
    build(pipeline)
    result: Any = pipeline.run()
    try:
        while not all(future.done() for future in result.futures):
            watch()
            time.sleep(_POLL_S)
        result.wait_until_finish()
    except KilledWorker as error:
        # The key of a partition's task ends with its number, and a partition is one batch.
        key: Any = error.task
        raise BatchCrashesWorkers(key[-1] if isinstance(key, tuple) else 0) from error
    except CancelledError as error:
        raise DrumbeamError(f"{address}: the scheduler was lost or cancelled the job") from error
    finally:
        result.client.close()


@contextmanager
def _quiet() -> Iterator[None]:
    with silenced("distributed", "tornado"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="distributed")
        yield


@contextmanager
def on_local_cluster(options: RunOptions, workers: int) -> Iterator[Callable[[Build], None]]:
    """A function that runs pipelines on local workers, and replaces any worker that dies."""
    with _quiet(), local_cluster(workers) as cluster:

        def run(build: Build) -> None:
            try:
                _run(build, options, cluster.address, partial(cluster.keep, workers))
            except BatchCrashesWorkers:
                # The survivors are still at batches that the next round hands out again.
                cluster.stop()
                raise

        yield run


@contextmanager
def on_scheduler(
    address: str, options: RunOptions, expected: Mapping[str, str], note: Callable[[str], None]
) -> Iterator[Callable[[Build], None]]:
    """A function that runs pipelines on a user's cluster, whose workers must have `expected`."""
    with _quiet(), _connect(address) as client, _Survey(client, expected, note) as survey:

        def run(build: Build) -> None:
            survey.check()
            try:
                _run(build, options, address, survey.check_if_due)
            except Exception:
                # A worker that joined late with no drumbeam fails in words that don't name it.
                survey.check()
                raise

        yield run


def _connect(address: str) -> Client:
    try:
        return Client(address, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise UsageError(f"--scheduler {address} can't be used: {error}") from error
    except (OSError, RuntimeError) as error:
        raise DrumbeamError(
            f"{address}: no Dask scheduler answers there ({error}); "
            "check the address and its TLS settings"
        ) from error


def _questions(topic: str) -> tuple[Callable[[], Any], Any]:
    """A function that gives a process's installation, and a plugin that posts a worker's.

    Both are defined in here so that they are sent whole, and run where drumbeam is missing. The
    plugin runs before a worker's first task, which may crash it if it can't be unpickled.
    """
    module = f"{__package__}.installation"

    def installed() -> Any:
        import importlib

        try:
            return importlib.import_module(module).installation()
        except Exception as error:
            return f"{type(error).__name__}: {error}"

    class PostInstallation(WorkerPlugin):
        async def setup(self, worker: Any) -> None:
            answer = [worker.name, installed()]
            await worker.scheduler.set_metadata(keys=[topic, worker.address], value=answer)

    return installed, PostInstallation()


class _Survey:
    """Learns what each worker has installed, as it joins."""

    def __init__(
        self, client: Any, expected: Mapping[str, str], note: Callable[[str], None]
    ) -> None:
        self._client, self._expected, self._note = client, expected, note
        self._topic = f"drumbeam-{secrets.token_hex(8)}"
        self._checked_at = self._staffed_at = time.monotonic()
        self._staffed = True

    def __enter__(self) -> Self:
        installed, plugin = _questions(self._topic)
        # The scheduler unpacks the graph, so it needs the code, though not the models.
        found = self._client.run_on_scheduler(installed)
        who = f"the scheduler at {self._client.scheduler.address}"
        if wrong := difference(who, found, {"drumbeam": self._expected["drumbeam"]}):
            raise DrumbeamError(wrong)
        self._client.register_plugin(plugin, name=self._topic)
        return self

    def __exit__(self, *_error: object) -> None:
        # The scheduler may be gone, and an error here would hide the one that says so.
        with suppress(Exception):
            self._client.unregister_worker_plugin(self._topic)
            self._client.set_metadata(self._topic, {})

    def check_if_due(self) -> None:
        if time.monotonic() - self._checked_at > _SURVEY_S:
            self.check()

    def check(self) -> None:
        self._checked_at = time.monotonic()
        try:
            answers = self._client.get_metadata(self._topic, {})
            staffed = bool(self._client.nthreads())
        except Exception:  # If the scheduler is gone, the job's own client says so.
            return
        faults = [
            difference(worker_name(address, name), found, self._expected)
            for address, (name, found) in sorted(answers.items())
        ]
        if any(faults):
            raise DrumbeamError("\n".join(filter(None, faults)))
        if staffed:
            self._staffed_at = self._checked_at
        elif self._staffed:
            self._note("the cluster has no workers; waiting for one")
        elif self._checked_at - self._staffed_at > _PATIENCE_S:
            raise DrumbeamError(f"the cluster had no worker for {_PATIENCE_S / 60:.0f} minutes")
        self._staffed = staffed
