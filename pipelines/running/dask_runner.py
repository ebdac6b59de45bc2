"""Run a pipeline on Beam's Dask runner, and watch the cluster meanwhile."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import apache_beam as beam
from apache_beam.runners.dask.dask_runner import DaskRunner
from distributed import Client, KilledWorker

from ...models.errors import DrumbeamError, UsageError
from .exchange import worker_name
from .installation import difference
from .local_cluster import local_cluster
from .options import RunOptions
from .runners import BatchKillsWorkers, Build, silenced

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
        raise BatchKillsWorkers(key[-1] if isinstance(key, tuple) else 0) from error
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
            except BatchKillsWorkers:
                # The survivors are still at batches that the next round hands out again.
                cluster.stop()
                raise

        yield run


@contextmanager
def on_scheduler(
    options: RunOptions, expected: Mapping[str, str], note: Callable[[str], None]
) -> Iterator[Callable[[Build], None]]:
    """A function that runs pipelines on a user's cluster, whose workers must have `expected`."""
    address = options.scheduler
    assert address is not None
    with _quiet(), _connect(address) as client:
        survey = _Survey(client, expected, note)

        def run(build: Build) -> None:
            survey.check()
            try:
                _run(build, options, address, survey.check_if_due)
            except Exception:
                # A worker that joined late with no drumbeam fails in words that don't name it.
                with suppress(OSError):
                    survey.check()
                raise

        survey.check_scheduler()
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


class _Survey:
    """Asks each worker once what it has installed."""

    def __init__(
        self, client: Any, expected: Mapping[str, str], note: Callable[[str], None]
    ) -> None:
        self._client, self._expected, self._note = client, expected, note
        self._sound: set[str] = set()
        self._checked_at = self._staffed_at = time.monotonic()
        self._staffed = True

        # A nested function is sent whole, so it runs where drumbeam can't be imported.
        def installed(module: str = f"{__package__}.installation") -> Any:
            import importlib

            try:
                return importlib.import_module(module).installation()
            except Exception as error:
                return f"{type(error).__name__}: {error}"

        self._installed = installed

    def check_scheduler(self) -> None:
        """The scheduler unpacks the graph, so it needs the code, though not the models."""
        found = self._client.run_on_scheduler(self._installed)
        who = f"the scheduler at {self._client.scheduler.address}"
        if wrong := difference(who, found, {"drumbeam": self._expected["drumbeam"]}):
            raise DrumbeamError(wrong)

    def check_if_due(self) -> None:
        if time.monotonic() - self._checked_at > _SURVEY_S:
            with suppress(OSError):  # If the scheduler is gone, the job's own client says so.
                self.check()

    def check(self) -> None:
        self._checked_at = time.monotonic()
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {})
        if workers:
            self._staffed_at = self._checked_at
        elif self._staffed:
            self._note("the cluster has no workers; waiting for one")
        elif self._checked_at - self._staffed_at > _PATIENCE_S:
            raise DrumbeamError(f"the cluster had no worker for {_PATIENCE_S / 60:.0f} minutes")
        self._staffed = bool(workers)
        if new := sorted(workers.keys() - self._sound):
            answers = self._client.run(self._installed, workers=new, on_error="ignore")
            faults = [
                difference(worker_name(address, workers[address]["name"]), found, self._expected)
                for address, found in answers.items()
            ]
            if any(faults):
                raise DrumbeamError("\n".join(filter(None, faults)))
            self._sound.update(answers)
