"""`drumbeam write-tags`: the tempo into the files' own tags."""

import argparse
import json
import sys
from collections import Counter
from dataclasses import asdict

from ...models.core.errors import UsageError
from ...models.io.terminal import printable
from .filter_options import add_filter_options, filters_of

_SUMMARY = {
    "already_tagged": "left with the tempo that they have; --overwrite replaces one that differs",
    "low_confidence": "left out for a low confidence; see --min-confidence",
    "no_tempo": "left out with no tempo",
    "cue_track": "left out as tracks of a cue sheet, which share one file",
    "changed": "left alone, as changed since they were indexed",
    "unsupported": "left out for their format or place",
    "failed": "failed, and are as they were",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("catalogue", metavar="CATALOGUE", help="a folder or URL")
    add("--overwrite", action="store_true", help="replace a tempo that a file has already")
    add(
        "--min-confidence",
        type=float,
        default=0.5,
        metavar="P",
        help="leave out tracks whose bpm_confidence is lower (default: %(default)s)",
    )
    add("--dry-run", action="store_true", help="show what would be written, and change nothing")
    add("--json", action="store_true", help="print one JSON object for each track")
    add_filter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ...models.catalogue.reader import Catalogue
    from ...models.export.tempo_tags import TagStatus, write_tempo_tags
    from ...models.io.file_systems import storage_for

    if not 0 <= arguments.min_confidence <= 1:
        raise UsageError(f"--min-confidence is {arguments.min_confidence:g}; give 0 to 1")
    counts: Counter[str] = Counter()
    for result in write_tempo_tags(
        Catalogue(arguments.catalogue, storage_for(arguments.catalogue)),
        filters_of(arguments),
        min_confidence=arguments.min_confidence,
        overwrite=arguments.overwrite,
        dry_run=arguments.dry_run,
    ):
        counts[result.status] += 1
        if result.cause:
            print(printable(f"drumbeam: {result.source}: {result.cause}"), file=sys.stderr)
        if arguments.json:
            print(json.dumps(asdict(result)), flush=True)
        elif result.status == TagStatus.WRITTEN:
            print(f"{result.bpm}\t{printable(result.source)}", flush=True)

    verb = "Would write" if arguments.dry_run else "Wrote"
    lines = [f"{counts[status]:,} {text}." for status, text in _SUMMARY.items() if counts[status]]
    total = f"{verb} the tempo of {counts[TagStatus.WRITTEN]:,} of {counts.total():,} tracks."
    print(total, *lines, sep="\n  ", file=sys.stderr)
    return 3 if counts[TagStatus.FAILED] else 0
