"""The `index` job: bring a catalogue up to date with a music collection."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...models.catalogue.analysis_cache import AnalysisCache
from ...models.catalogue.analyzer import analyzer_of
from ...models.catalogue.compaction import compact, superseded
from ...models.catalogue.contents import Division
from ...models.catalogue.features import FeatureFolder
from ...models.catalogue.ledger import Ledger
from ...models.catalogue.shards import DamagedShardError, ShardFolder
from ...models.core.bpm_range import BpmRange
from ...models.core.errors import UsageError
from ...models.core.system import usable_cores
from ...models.io.file_systems import storage_for
from ...models.io.lock import locked
from ...models.io.storage import FileInfo, absolute, is_url, join
from ...models.methods.tables import TRANSCRIBERS
from ...models.transcription.method import Transcriber
from ...transforms.task import Task
from ..running.options import RunOptions
from ..running.summary import Summary, first_lines
from ..sources import Listing, list_sources
from .absences import Absences, Fates, track_ids
from .crashes import counting_crashes, forget_crashes
from .edits import Edits
from .plan import COLUMNS, Pairing, Plan, make_plan
from .report import IndexReport

if TYPE_CHECKING:
    from ...models.separation.request import StemRequest

_Path = str | os.PathLike[str]
# One crash is a restart or a power cut. Two in a row may be a file that kills the process.
_SUSPICIOUS_CRASHES = 2
_OWN_FOLDERS = ("tracks", "work", "notes", "locks", "damaged", "search")


def index_collection(
    sources: _Path | Sequence[_Path],
    out: _Path,
    *,
    method: str | Transcriber = "neural",
    bpm_range: str | tuple[float, float] | None = None,
    options: RunOptions | None = None,
    exclude: str | Sequence[str] = (),
    prune: bool = False,
    force_prune: bool = False,
    verify: bool = False,
    refresh: bool = False,
    force: bool = False,
    retry_failed: bool = False,
    dry_run: bool = False,
    stems: _Path | None = None,
    features: _Path | None = None,
    quiet: bool = False,
) -> IndexReport:
    """Do what `drumbeam index` does. A file that fails is in the report, and raises nothing.

    >>> print(index_collection(["~/Music"], "catalogue").describe())  # doctest: +SKIP
    """
    sources = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not sources:
        raise UsageError("there is no source; give a file, folder, pattern, list or URL")
    options = options or RunOptions()
    storage_options = options.storage_options()
    location = _output_folder(out, "--out")
    folder = ShardFolder(location, storage_for(location, storage_options))
    feature_folder = None
    if features is not None:
        place = _output_folder(features, "--features", folder)
        feature_folder = FeatureFolder(place, storage_for(place, storage_options))
    run = _Run(
        folder,
        TRANSCRIBERS.create(method) if isinstance(method, str) else method,
        None if bpm_range is None else BpmRange.of(bpm_range),
        options,
        None if stems is None else _output_folder(stems, "--stems", folder),
        feature_folder,
        exclude=[exclude] if isinstance(exclude, str) else exclude,
        prune=prune or force_prune,
        force_prune=force_prune,
        refresh=refresh,
        force=force,
        retry_failed=retry_failed,
        quiet=quiet,
    )
    # A second run must exit before the long listing, but a wrong call must make no folder.
    listing = None if folder.shards() else run.list_files(sources)
    if dry_run:
        return run.rehearse(listing or run.list_files(sources))
    with locked(location, folder.storage) as check_lock, run.stems_lock():
        listing = listing or run.list_files(sources)
        for shard in folder.shards() if verify else ():
            try:
                folder.verify(shard.path)
            except DamagedShardError as error:
                run.set_aside(error)
        while True:
            try:
                return run.perform(listing, check_lock)
            except DamagedShardError as error:
                run.set_aside(error)


def _output_folder(path: _Path, flag: str, catalogue: ShardFolder | None = None) -> str:
    if not os.fspath(path):
        raise UsageError(f"{flag} is empty; give a folder or a URL")
    location = absolute(path)
    if not is_url(location) and os.path.exists(location) and not os.path.isdir(location):
        raise UsageError(f"{location}: this is a file; give {flag} a folder")
    if catalogue and f"{location}/".startswith(f"{catalogue.tracks}/"):
        raise UsageError(f"{location}: this folder is for the table alone; give {flag} another")
    return location


def _divisions(listing: Listing) -> dict[FileInfo, Division]:
    return {file: listing.division_of(file.path) for file in listing.files}


@dataclass(frozen=True)
class _Run:
    folder: ShardFolder
    method: Transcriber
    bpm_range: BpmRange | None
    options: RunOptions
    stems: str | None
    features: FeatureFolder | None
    exclude: Sequence[str]
    prune: bool
    force_prune: bool
    refresh: bool
    force: bool
    retry_failed: bool
    quiet: bool

    def warn(self, texts: list[str]) -> None:
        if texts and not self.quiet:
            print(*first_lines("warning", texts), sep="\n", file=sys.stderr, flush=True)

    def set_aside(self, error: DamagedShardError) -> None:
        kept = self.folder.set_aside(error.source)
        self.warn([f"{kept}: this shard was damaged, so the files that it lost are analysed again"])

    def stems_lock(self) -> AbstractContextManager[object]:
        if not self.stems:
            return nullcontext()
        from ..separate.plan import locked_stems

        return locked_stems(self.stems, self.options.storage_options())

    def list_files(self, sources: Sequence[_Path]) -> Listing:
        # The catalogue holds no music, so it may lie in a source; stems would be taken for songs.
        outputs = [join(self.folder.location, name) for name in _OWN_FOLDERS]
        listing = list_sources(
            sources,
            exclude=[*outputs, *filter(None, [self.stems])],
            exclude_globs=self.exclude,
            options=self.options.storage_options(),
        )
        problems = [str(problem) for problem in listing.problems]
        self.warn(listing.passed_over_warnings())
        if not listing.files:
            ending = "nothing was indexed" + (" and nothing was pruned" if self.prune else "")
            self.warn(problems[1:])
            raise UsageError(
                f"{problems[0] if problems else 'the sources hold no music'}; {ending}"
            )
        self.warn(problems)
        return listing

    def rehearse(self, listing: Listing) -> IndexReport:
        pairing = Pairing(listing.files, Ledger(self.folder, self.folder.shards(), COLUMNS))
        plan = self._plan(pairing, Edits(listing, pairing))
        reasons = {job.file.path: str(job.reason) for job in plan.jobs}
        tasks = self._tasks(listing, plan)
        absences = Absences(listing, pairing)
        fates = absences.judge(pairing.rows, confirmed=self.force_prune)
        planned = [(reasons.get(task.path, "export"), task.path) for task in tasks]
        planned += [("prune", file.path) for file in fates.gone if self.prune]
        return replace(self._report(listing, plan, tasks, absences, fates), planned=tuple(planned))

    def perform(self, listing: Listing, check_lock: Callable[[], None]) -> IndexReport:
        folder = self.folder
        ledger = Ledger(folder, folder.shards(), COLUMNS)
        folder.storage.clear_partial(folder.staging)
        folder.storage.remove_folder(self._scratch)
        folder.create()
        pairing = Pairing(listing.files, ledger)
        edits, absences = Edits(listing, pairing), Absences(listing, pairing)
        plan = self._plan(pairing, edits)
        tasks = self._tasks(listing, plan)
        edits.save()
        absences.note_arrivals()
        generation = folder.next_generation()
        summary = self._analyse(tasks, ledger, generation) if tasks else Summary()

        ledger = ledger.renewed()
        fates = absences.judge(ledger.counting, confirmed=self.force_prune)
        leaving = [*fates.moved, *(fates.gone if self.prune else ())]
        dropped = track_ids(leaving) | superseded(ledger, generation)
        if self.features:
            self.features.prune(_divisions(listing), [file.path for file in leaving])
        compact(ledger, check_lock, drop=dropped)
        absences.finish(ledger.counting, fates)
        if tasks or dropped:
            indexed = {job.file.path for job in plan.jobs} - {f.source for f in summary.failures}
            edits.finish(ledger.counting, dropped, indexed)
        forget_crashes(folder)
        return replace(self._report(listing, plan, tasks, absences, fates), summary=summary)

    @property
    def _scratch(self) -> str:
        return join(self.folder.staging, "batches")

    def _plan(self, pairing: Pairing, edits: Edits) -> Plan:
        threads = self.options.workers or usable_cores()
        edited = np.zeros(len(pairing.files), bool)
        if not self.force:
            edited = edits.find(every_file=self.refresh, threads=threads, quiet=self.quiet)
        return make_plan(
            pairing,
            analyzer_of(self.method, self.bpm_range),
            edited,
            refresh=self.refresh,
            force=self.force,
            retry_failed=self.retry_failed,
        )

    def _stem_request(self) -> "StemRequest":
        from ...models.methods.tables import SEPARATORS
        from ...models.separation.request import StemRequest

        return StemRequest(SEPARATORS.create())

    def _tasks(self, listing: Listing, plan: Plan) -> list[Task]:
        """The files that need a row, and the good ones that lack only stems or features."""
        targets = {}
        if self.stems:
            from ..separate.plan import plan_stems

            targets = plan_stems(
                listing,
                self.stems,
                self._stem_request(),
                options=self.options.storage_options(),
                force=self.force,
                retry_failed=self.retry_failed,
            ).targets
        featureless = self.features.lacking(_divisions(listing)) if self.features else set()
        jobs = {job.file.path: job for job in plan.jobs}
        tasks = []
        for file in listing.files:
            job, target = jobs.get(file.path), targets.get(file.path)
            needs_features = file.path in featureless or bool(job and self.features)
            if job or ((target or needs_features) and file.path not in plan.failed_before):
                has_good_row = job is None or job.has_good_row
                division = listing.division_of(file.path)
                task = Task(file, job is not None, has_good_row, target, needs_features, division)
                tasks.append(task)
        self.warn(listing.sheet_warnings)
        return tasks

    def _analyse(self, tasks: list[Task], ledger: Ledger, generation: int) -> Summary:
        # Beam takes seconds to import, and most nightly runs have nothing to analyse.
        from ...transforms.track import Track
        from ...transforms.write_catalogue import IndexRun, RowBuffer
        from ..running.job import run_job
        from ..running.model_check import check_analysis, check_separation
        from .graph import IndexGraph

        folder, method, analyzer = (
            self.folder,
            self.method,
            analyzer_of(self.method, self.bpm_range),
        )
        check_analysis(method)
        if self.stems:
            check_separation(self._stem_request())
        cache = None
        if len(ledger.rows) and not self.force:
            cache = AnalysisCache(folder, ledger.shards, analyzer, any_analyzer=not self.refresh)
        graph = IndexGraph(
            folder.location,
            generation,
            method,
            self.bpm_range,
            cache,
            self.features,
            self.stems,
        )
        with counting_crashes(folder) as crashes:
            options = self.options
            if crashes >= _SUSPICIOUS_CRASHES:
                options = replace(options, isolate=True)
            try:
                summary = run_job(
                    tasks,
                    graph,
                    options,
                    scratch=self._scratch,
                    speed=method.speed,
                    quiet=self.quiet,
                )
            finally:
                RowBuffer.rescue(folder)
        causes = {failure.source: failure.error for failure in summary.failures if failure.killed}
        run = IndexRun(folder.next_generation(), analyzer, lambda _: None)
        rows = RowBuffer(folder, run.generation, run)
        for task in tasks:
            if task.path in causes:
                rows.add(replace(Track.of(task), error=causes[task.path]))
        rows.flush()
        return summary

    def _report(
        self, listing: Listing, plan: Plan, tasks: list[Task], absences: Absences, fates: Fates
    ) -> IndexReport:
        moved, gone, held = (len(track_ids(f)) for f in (fates.moved, fates.gone, fates.held))
        return IndexReport(
            self.folder.location,
            files=len(listing.files),
            unchanged=len(listing.files) - len(tasks),
            moved=len(fates.moved),
            pruned=gone if self.prune else 0,
            gone=0 if self.prune else gone + held,
            held=held if self.prune else 0,
            away=tuple(sorted(fates.away)) if self.prune else (),
            out_of_sight=absences.rows - moved - gone - held,
            passed_over=tuple(sorted(listing.passed_over)),
            out_of_date=plan.out_of_date,
            failed_before=len(plan.failed_before),
            problems=(*map(str, listing.problems), *listing.sheet_warnings),
            incomplete=any(problem.hides_music for problem in listing.problems),
            prune=self.prune,
        )
