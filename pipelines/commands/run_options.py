"""The options that say where a job runs, which `index` and `separate` share."""

import argparse

from ..running.options import RunOptions


def add_run_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "where the job runs", "Beam's other pipeline options are taken too, as --name=value."
    )
    group.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="processes on this machine (default: the usable cores, or fewer for little work)",
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="the scheduler of a Dask cluster")
    group.add_argument("--runner", metavar="NAME", help="a Beam runner, such as FlinkRunner")
    parser.set_defaults(beam_options=[])


def run_options(arguments: argparse.Namespace) -> RunOptions:
    runner = [f"--runner={arguments.runner}"] if arguments.runner else []
    return RunOptions(arguments.workers, arguments.scheduler, (*runner, *arguments.beam_options))
