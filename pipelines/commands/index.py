"""`drumbeam index`: write a catalogue of the drums in a music collection."""

import argparse
import atexit
import gc
import json
import sys

from ...models.io.terminal import printable
from ...models.methods.tables import TRANSCRIBERS
from ..index.job import index_collection
from ..index.report import shown
from .collection_options import add_collection_options
from .method_options import add_bpm_range_option, add_kit_option, add_method_options, chosen_method
from .run_options import add_run_options, run_options

_SWITCHES = {
    "--prune": "drop the rows of files that are gone from the sources",
    "--force-prune": "prune, even many rows at once and those of a folder that may be away",
    "--verify": "read the whole catalogue, and mend any damaged part",
    "--refresh": "analyse again the rows of another method or model version, and read all tags",
    "--force": "analyse every file again",
    "--retry-failed": "try the files that failed before",
    "--dry-run": "list what would be done, and change nothing",
    "--json": "print the result as JSON, one object a line",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_collection_options(parser, "CATALOGUE", _SWITCHES)
    parser.add_argument(
        "--stems", metavar="DIR", help="write drums.wav and rest.wav too, as `separate` does"
    )
    parser.add_argument(
        "--features", metavar="DIR", help="write the svm method's features of each onset too"
    )
    add_method_options(parser, TRANSCRIBERS)
    add_kit_option(parser)
    add_bpm_range_option(parser)
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    # Python's last collection would go through all of Beam's objects, only to exit.
    atexit.register(gc.freeze)
    report = index_collection(
        arguments.sources,
        arguments.out,
        method=chosen_method(arguments, TRANSCRIBERS),
        bpm_range=arguments.bpm_range,
        options=run_options(arguments),
        prune=arguments.prune,
        force_prune=arguments.force_prune,
        exclude=arguments.exclude,
        verify=arguments.verify,
        refresh=arguments.refresh,
        force=arguments.force,
        retry_failed=arguments.retry_failed,
        dry_run=arguments.dry_run,
        stems=arguments.stems,
        features=arguments.features,
    )
    for action, path in report.planned or ():
        if arguments.json:
            print(json.dumps({"action": action, "source": shown(path)}))
        else:
            print(f"{action}\t{printable(path)}")
    print(report.describe(), file=sys.stderr)
    if arguments.json:
        print(json.dumps(report.as_json()))
    return report.exit_code
