"""`drumbeam separate`: split files into drums.wav and rest.wav."""

import argparse
import json
import os
import sys
from collections.abc import Iterator

from ...models.core.errors import BadFileError, UsageError
from ...models.core.hits import Hits
from ...models.io.terminal import printable
from ...models.methods.tables import SEPARATORS
from ..separate.job import SeparateReport, separate_collection
from .collection_options import add_collection_options
from .method_options import add_method_options, chosen_method
from .run_options import add_run_options, run_options

_SWITCHES = {
    "--parts": "also write kick.wav, snare.wav, hihat.wav, tom.wav and cymbal.wav",
    "--kit": "also write the cleanest single hit of each drum, under kit/",
    "--force": "separate every file again",
    "--retry-failed": "try the files that failed before",
    "--dry-run": "list what would be done, and change nothing",
    "--json": "print each file's result as JSON, one object a line",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_collection_options(parser, "DIR", _SWITCHES)
    add_hits_option(parser)
    add_method_options(parser, SEPARATORS)
    add_run_options(parser)


def add_hits_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hits", metavar="FILE", help="the true hits of a single source, for informed-tfs"
    )


def given_hits(arguments: argparse.Namespace) -> Hits | None:
    if arguments.hits is None:
        return None
    from ...models.evaluation.dataset import read_hits

    try:
        return read_hits(arguments.hits)
    except (FileNotFoundError, IsADirectoryError) as error:
        raise UsageError(f"{arguments.hits}: --hits names no file") from error
    except BadFileError as error:
        raise UsageError(str(error)) from error


def _results(report: SeparateReport) -> Iterator[dict[str, object]]:
    warnings = {outcome.source: outcome.warnings for outcome in report.summary.warned}

    def result(
        source: str, status: str, folder: str = "", error: str | None = None
    ) -> dict[str, object]:
        return {
            "source": _text(source),
            "status": status,
            "folder": _text(folder) or None,
            "error": error and _text(error),
            "warnings": list(map(_text, warnings.get(source, ()))),
        }

    status = "planned" if report.dry_run else "ok"
    yield from (result(source, status, folder) for source, folder in report.separated.items())
    yield from (result(source, "unchanged", folder) for source, folder in report.unchanged.items())
    yield from (result(each.source, "failed", error=each.error) for each in report.summary.failures)
    yield from (result(source, "failed before") for source in report.failed_before)


def _text(name: str) -> str:
    return os.fsencode(name).decode(errors="backslashreplace")


def run(arguments: argparse.Namespace) -> int:
    report = separate_collection(
        arguments.sources,
        arguments.out,
        method=chosen_method(arguments, SEPARATORS),
        parts=arguments.parts,
        kit=arguments.kit,
        hits=given_hits(arguments),
        exclude=arguments.exclude,
        options=run_options(arguments),
        force=arguments.force,
        retry_failed=arguments.retry_failed,
        dry_run=arguments.dry_run,
    )
    if arguments.json:
        for result in _results(report):
            print(json.dumps(result))
    elif arguments.dry_run:
        for source, folder in report.separated.items():
            print(f"{printable(source)}\t{printable(folder)}")
    print(report.describe(), file=sys.stderr)
    return report.exit_code
