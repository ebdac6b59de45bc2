"""Run a job over files: pack them, choose the runner, follow the progress and count the results."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from ...models.core.errors import DrumbeamError
from ...models.core.system import usable_cores
from ...models.io.file_systems import storage_for
from ...models.io.storage import is_url, join
from ...transforms.task import Outcome, Report
from .batches import Item, pack, work_of, workers_worth_starting
from .exchange import Exchange
from .installation import installation
from .options import RunOptions
from .progress import Progress
from .summary import Summary, counted

if TYPE_CHECKING:
    from .runners import Build

Batches = list[tuple[Item, ...]]
Graph = Callable[[Any, Report], object]

# The size of someone else's cluster isn't known in advance, and may change.
_ASSUMED_CLUSTER_WORKERS = 64
_MOST_CRASHES_WITHOUT_PROGRESS = 20
_KILLED = "the worker died each time that it took this file; it may need more memory"


def run_job(
    files: Sequence[Item],
    graph: Graph,
    options: RunOptions,
    *,
    scratch: str,
    speed: float = 150.0,
    batch_files: int = 64,
    quiet: bool = False,
) -> Summary:
    """Run `graph` on a collection of batches (tuples of `files`). It reports each file's outcome.

    It must be one chain, and safe to repeat: a batch whose worker dies is run again. `speed`
    is its rough speed on one core, in times real time. `scratch` is a folder that every worker
    can reach. It is emptied before and after, so only one job may use it at a time.
    """
    if not files:
        return Summary()
    started = time.monotonic()
    is_remote = bool(options.scheduler or options.runner)
    workers = options.workers or min(usable_cores(), workers_worth_starting(files, speed=speed))
    planned = _ASSUMED_CLUSTER_WORKERS if is_remote else workers
    batches = pack(files, workers=planned, speed=speed, most_files=batch_files)
    workers = min(workers, len(batches))
    storage = storage_for(scratch, options.storage_options())
    folder = join(scratch, secrets.token_hex(8))
    exchange = Exchange(storage, folder, installation() if is_remote else None)
    storage.remove_folder(scratch)
    tally = _Tally(files, exchange, quiet=quiet)
    try:
        with tally.following(), _runner(options, workers, tally) as run:
            _run_all(batches, lambda some: run(_with_source(some, graph, exchange)), tally)
    finally:
        with suppress(OSError):
            storage.remove_folder(scratch)
    return tally.summary(time.monotonic() - started, None if is_remote else workers)


def _with_source(batches: Batches, graph: Graph, exchange: Exchange) -> "Build":
    import apache_beam as beam

    path, tickets = exchange.post(batches)

    def build(pipeline: beam.Pipeline) -> None:
        listed = pipeline | "ListBatches" >> beam.Create(tickets)
        graph(listed | "FetchBatch" >> beam.Map(exchange.fetch, path), exchange.report)

    return build


def _runner(
    options: RunOptions, workers: int, tally: "_Tally"
) -> AbstractContextManager[Callable[["Build"], None]]:
    from . import runners

    if options.runner:
        return nullcontext(partial(runners.run_elsewhere, options=options))
    if workers == 1 and not (options.scheduler or options.isolate):
        return nullcontext(partial(runners.run_in_process, options=options))
    from . import dask_runner

    if options.scheduler:
        return dask_runner.on_scheduler(
            options.scheduler, options, installation(), tally.progress.note
        )
    return dask_runner.on_local_cluster(options, workers)


def _run_all(batches: Batches, run: Callable[[Batches], None], tally: "_Tally") -> None:
    """If a batch kills its workers, split it. A file is blamed only once it has run alone."""
    from .runners import BatchCrashesWorkers

    rounds, crashes = [batches], 0
    while rounds:
        if not (batches := tally.unfinished(rounds.pop(0))):
            continue
        try:
            run(batches)
        except BatchCrashesWorkers as error:
            crashes += 1
            if crashes > _MOST_CRASHES_WITHOUT_PROGRESS and not tally.tracks:
                raise DrumbeamError("every worker dies; give the workers more memory") from error
            suspect = batches.pop(error.index)
            if len(suspect) > 1:
                rounds = [[*batches, *((file,) for file in suspect)], *rounds]
            elif batches:
                rounds = [batches, *rounds, [suspect]]
            else:
                tally.enter(Outcome(suspect[0].path, error=_KILLED, killed=True))


class _Tally:
    """Which files are done. A thread reads the workers' reports while the job runs."""

    def __init__(self, files: Sequence[Item], exchange: Exchange, *, quiet: bool) -> None:
        self._exchange = exchange
        self._waiting = {file.path: file for file in files}
        self._files = len(self._waiting)
        self._lock = threading.RLock()
        self._failures: list[Outcome] = []
        self._warned: list[Outcome] = []
        self._work = self._audio_s = 0.0
        self.tracks = self._reused = 0
        self.progress = Progress(len(files), sum(map(work_of, files)), quiet=quiet)

    def enter(self, outcome: Outcome) -> None:
        with self._lock:
            if (file := self._waiting.pop(outcome.source, None)) is None:
                return
            self._work += work_of(file)
            if outcome.error is not None:
                self._failures.append(outcome)
                return
            self.tracks += outcome.tracks
            self._reused += outcome.reused * outcome.tracks
            self._audio_s += 0 if outcome.reused else outcome.duration_s
            if outcome.warnings:
                self._warned.append(outcome)

    def _catch_up(self) -> None:
        with self._lock:
            for outcome in self._exchange.collect():
                self.enter(outcome)
            self.progress.show(self._files - len(self._waiting), self._work, len(self._failures))

    def unfinished(self, batches: Batches) -> Batches:
        self._catch_up()
        left = (tuple(file for file in batch if file.path in self._waiting) for batch in batches)
        return [batch for batch in left if batch]

    @contextmanager
    def following(self) -> Iterator[None]:
        stop = threading.Event()

        def follow() -> None:
            while not stop.wait(2.0 if is_url(self._exchange.folder) else 0.5):
                with suppress(OSError):  # The reports stay, for the next look.
                    self._catch_up()

        thread = threading.Thread(target=follow, daemon=True)
        thread.start()
        try:
            yield
            self._catch_up()
        finally:
            stop.set()
            thread.join()
            self.progress.close()

    def summary(self, elapsed_s: float, workers: int | None) -> Summary:
        if self._waiting:
            raise DrumbeamError(
                f"the runner finished with no result for {counted(len(self._waiting), 'file')}, "
                f"such as {next(iter(self._waiting))}; run the command again"
            )
        failures, warned = tuple(sorted(self._failures)), tuple(sorted(self._warned))
        return Summary(
            self.tracks, self._audio_s, elapsed_s, failures, warned, workers, self._reused
        )
