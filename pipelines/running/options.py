"""Where a job runs, and how many cores it may use."""

import argparse
import difflib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...models.core.errors import UsageError
from ...models.io.file_systems import storage_options

if TYPE_CHECKING:
    from apache_beam.options.pipeline_options import PipelineOptions

# Beam's direct runner would download a binary, so its names stand for the in-process runner.
_IN_PROCESS_RUNNERS = {"direct", "fnapi", "switchingdirect", "bundlebaseddirect"}


@dataclass(frozen=True)
class RunOptions:
    """`workers` local processes, or a Dask `scheduler`, or a `--runner` in `beam_options`."""

    workers: int | None = None
    scheduler: str | None = None
    beam_options: tuple[str, ...] = field(default=(), repr=False)
    isolate: bool = field(default=False, kw_only=True)
    """Whether even one worker gets its own process, so that a file can't kill the launcher."""
    runner: str | None = field(default=None, init=False)
    """The name of a Beam runner that brings its own workers."""

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise UsageError(f"--workers is {self.workers}; give 1 or more")
        if isinstance(self.beam_options, str):
            raise UsageError("give Beam's options as a list of words, not as one string")
        if self.beam_options:
            self._adopt(_parse(self.beam_options))
        if self.scheduler is not None and not self.scheduler.strip():
            raise UsageError("--scheduler is empty; give an address such as tcp://HOST:8786")
        if self.scheduler and self.workers:
            raise UsageError("--workers starts local workers; leave it out with --scheduler")

    def _adopt(self, beam: argparse.Namespace) -> None:
        if beam.direct_running_mode != "in_memory" or beam.direct_num_workers != 1:
            raise UsageError("Beam's direct workers can lose files; use --workers instead")
        if beam.scheduler_file:
            raise UsageError("give the scheduler's address with --scheduler, not its file")
        object.__setattr__(self, "scheduler", self.scheduler or beam.address)
        kind = (beam.runner or "dask").rpartition(".")[2].lower().removesuffix("runner")
        if kind == "dask":
            return
        if self.scheduler or (self.workers or 1) > 1:
            raise UsageError(f"--runner {beam.runner} takes neither --workers nor --scheduler")
        if kind in _IN_PROCESS_RUNNERS:
            object.__setattr__(self, "workers", 1)
            return
        from apache_beam.runners.runner import create_runner

        try:
            create_runner(beam.runner)
        except (ValueError, ImportError, AttributeError) as error:
            raise UsageError(f"--runner {beam.runner} can't be used: {error}") from error
        object.__setattr__(self, "runner", beam.runner)

    def pipeline_options(self, **overrides: Any) -> "PipelineOptions":
        from apache_beam.options.pipeline_options import PipelineOptions

        return PipelineOptions(list(self.beam_options), **overrides)

    def storage_options(self) -> dict[str, Any]:
        """The options for `storage_for`."""
        return storage_options(self.pipeline_options()) if self.beam_options else {}


def _parse(words: tuple[str, ...]) -> argparse.Namespace:
    """Beam drops an option that it doesn't know, which would hide a misspelt one of ours."""
    from apache_beam.options.pipeline_options import PipelineOptions, _BeamArgumentParser
    from apache_beam.runners.dask.dask_runner import DaskOptions

    parser = _BeamArgumentParser(allow_abbrev=False, add_help=False, exit_on_error=False)
    groups: list[Any] = [DaskOptions, *PipelineOptions.__subclasses__()]
    for group in dict.fromkeys(groups):
        if group.__module__.startswith("apache_beam."):
            group._add_argparse_args(parser)
    try:
        known, unknown = parser.parse_known_args(words)
    except argparse.ArgumentError as error:
        raise UsageError(str(error)) from error
    if unknown:
        # Only the name: the value may be a secret.
        name = unknown[0].partition("=")[0]
        if not name.startswith("-"):
            raise UsageError(f"unexpected argument {name}; give the sources together, first")
        close = difflib.get_close_matches(name, parser._option_string_actions, n=1, cutoff=0.85)
        raise UsageError(
            f"unknown option {name}; " + (f"try {close[0]}" if close else "see --help")
        )
    return known
