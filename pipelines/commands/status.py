"""`drumbeam status`: a catalogue's counts, failures and out-of-date rows."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict

from ...models.catalogue.reader import Catalogue
from ...models.catalogue.status import Status, status_of
from ...models.io.file_systems import storage_for
from ...models.io.terminal import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("catalogue", metavar="CATALOGUE", help="a folder or URL")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _lines(status: Status) -> Iterator[str]:
    advice = "  (`drumbeam index --refresh` redoes them)" if status.out_of_date else ""
    yield f"tracks         {status.tracks:,}"
    yield f"ok             {status.ok:,}  ({status.audio_s / 3600:,.2f} hours)"
    yield f"with drums     {status.with_drums:,}"
    yield f"with warnings  {status.with_warnings:,}"
    yield f"failed         {status.failed:,}"
    yield f"out of date    {status.out_of_date:,}{advice}"
    yield f"shards         {status.shards:,}  ({status.bytes / 1e6:,.1f} MB)"
    if status.analyzers:
        yield from ("", "Analyzers:")
    for entry in status.analyzers:
        state = "" if entry.up_to_date else "  (out of date)"
        yield f"  {entry.tracks:,}  {entry.analyzer or 'unknown'}{state}"
    if status.failures:
        yield from ("", "Failures:")
    for failure in status.failures:
        retry = " (the next run tries again)" if failure.transient else ""
        yield f"  {failure.source}: {failure.error}{retry}"


def run(arguments: argparse.Namespace) -> int:
    status = status_of(Catalogue(arguments.catalogue, storage_for(arguments.catalogue)))
    print(
        json.dumps(asdict(status)) if arguments.json else "\n".join(map(printable, _lines(status)))
    )
    return 0
