"""The `separate` job: stems for every file of some sources that doesn't have them yet."""

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from ...models.core.errors import UsageError
from ...models.core.hits import Hits
from ...models.io.file_systems import storage_for
from ...models.io.storage import absolute, is_url, join
from ...models.methods.tables import SEPARATORS
from ...models.separation.folder_names import OWN_FOLDER
from ...models.separation.method import Separator
from ...models.separation.request import StemRequest
from ...transforms.task import Task
from ..running.job import run_job
from ..running.model_check import check_separation
from ..running.options import RunOptions
from ..running.summary import Summary, counted, first_lines
from ..sources import Listing, Problem, list_sources
from .plan import StemPlan, locked_stems, note_failure, plan_stems

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class SeparateReport:
    """What a run did. The mappings go from a source's path to its folder."""

    separated: Mapping[str, str]
    """The files done in this run, or those that a dry run would do."""
    unchanged: Mapping[str, str]
    failed_before: tuple[str, ...]
    problems: tuple[Problem, ...]
    summary: Summary
    dry_run: bool = False
    warnings: tuple[str, ...] = ()
    """One for each cue sheet that is of no use."""

    @property
    def exit_code(self) -> int:
        return 3 if any(each.hides_music for each in self.problems) else self.summary.exit_code

    def describe(self) -> str:
        """The closing lines, safe for a terminal."""
        last = self.summary.describe("Separated")
        if self.dry_run:
            last = f"Would separate {counted(len(self.separated), 'track')}."
        if self.unchanged:
            last += f" {len(self.unchanged):,} up to date."
        if self.failed_before:
            last += f" {len(self.failed_before):,} failed before; --retry-failed tries again."
        warnings = first_lines("warning", [*map(str, self.problems), *self.warnings])
        return "\n".join([*warnings, last])


def separate_collection(
    sources: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    method: str | Separator = "neural",
    parts: bool = False,
    kit: bool = False,
    hits: Hits | None = None,
    exclude: str | Sequence[str] = (),
    options: RunOptions | None = None,
    force: bool = False,
    retry_failed: bool = False,
    dry_run: bool = False,
    quiet: bool = False,
) -> SeparateReport:
    """Do what `drumbeam separate` does. `hits` are the true hits of a single source."""
    separator = SEPARATORS.create(method) if isinstance(method, str) else method
    if separator.informed and hits is None:
        raise UsageError(f"method {separator.name} needs the true hits; give --hits FILE")
    request, options = StemRequest(separator, parts, kit, hits), options or RunOptions()
    if not os.fspath(out):
        raise UsageError("--out is empty; give a folder")
    out, stores = absolute(out), options.storage_options()
    if not is_url(out) and os.path.exists(out) and not os.path.isdir(out):
        raise UsageError(f"{out}: this is a file; give --out a folder")
    sources = [sources] if isinstance(sources, str | os.PathLike) else sources
    globs = [exclude] if isinstance(exclude, str) else exclude
    listing = list_sources(sources, exclude=[out], exclude_globs=globs, options=stores)
    if not quiet and (passed_over := first_lines("warning", listing.passed_over_warnings())):
        print(*passed_over, sep="\n", file=sys.stderr)
    if not listing.files:
        causes = first_lines("nothing to separate", list(map(str, listing.problems)))
        raise UsageError("\n".join(causes) or "nothing to separate: no source is a music file")
    if hits is not None and len(listing.files) > 1:
        raise UsageError(f"--hits is for one file, but the sources hold {len(listing.files):,}")
    with nullcontext() if dry_run else locked_stems(out, stores):
        plan = plan_stems(
            listing, out, request, options=stores, force=force, retry_failed=retry_failed
        )
        summary = Summary()
        if plan.targets and not dry_run:
            summary = _run(listing, plan, out, request, options, quiet)
    failed = {outcome.source for outcome in summary.failures}
    done = {path: target.folder for path, target in plan.targets.items() if path not in failed}
    return SeparateReport(
        done,
        plan.finished,
        tuple(plan.failed_before),
        tuple(listing.problems),
        summary,
        dry_run,
        tuple(listing.sheet_warnings),
    )


def _run(
    listing: Listing,
    plan: StemPlan,
    out: str,
    request: StemRequest,
    options: RunOptions,
    quiet: bool,
) -> Summary:
    from .graph import SeparateGraph

    targets = plan.targets
    check_separation(request)
    tasks = [
        Task(file, stems=targets[file.path], division=listing.division_of(file.path))
        for file in listing.files
        if file.path in targets
    ]
    summary = run_job(
        tasks,
        SeparateGraph(out, request),
        options,
        scratch=join(out, OWN_FOLDER, "run"),
        speed=request.separator.speed / (3 if request.parts else 1),
        quiet=quiet,
    )
    storage = storage_for(out, options.storage_options())
    for outcome in summary.failures:
        if outcome.killed and outcome.error:
            note_failure(out, targets[outcome.source], outcome.error, storage)
    return summary
