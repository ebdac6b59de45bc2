"""`drumbeam export`: grids, hits and breaks for other programs."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

from ...models.core.errors import UsageError
from ...models.io.storage import is_url
from ...models.io.terminal import printable
from .filter_options import add_filter_options, filters_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("catalogue", metavar="CATALOGUE", help="a folder or URL")
    add(
        "--format",
        required=True,
        choices=["rekordbox", "beats", "midi", "loops"],
        help="a collection XML with grids and cues; label files; drum parts; breaks as WAV files",
    )
    add("--out", required=True, metavar="PATH", help="a folder, or for rekordbox an .xml file")
    add(
        "--encoder-delay",
        action="store_true",
        help="for rekordbox: read each MP3 and AAC file, and add the delay that Rekordbox plays",
    )
    add("--json", action="store_true", help="print the report as one JSON object")
    add_filter_options(parser)


def _checked_out(arguments: argparse.Namespace) -> Path:
    if not arguments.out or is_url(arguments.out):
        raise UsageError(f"--out is {arguments.out!r}; give a path on this machine")
    out = Path(arguments.out).expanduser()
    if arguments.format == "rekordbox":
        if out.suffix.lower() == ".xml" and not out.is_dir():
            return out
    elif arguments.encoder_delay:
        raise UsageError("--encoder-delay goes with --format rekordbox")
    if out.exists() and not out.is_dir():
        wanted = "an .xml file or a folder" if arguments.format == "rekordbox" else "a folder"
        raise UsageError(f"{out}: this is a file of another kind; give {wanted}")
    return out / "rekordbox.xml" if arguments.format == "rekordbox" else out


def run(arguments: argparse.Namespace) -> int:
    from ...models.catalogue.reader import Catalogue
    from ...models.export.collection import FOLDER_FORMATS, export_folder, export_rekordbox
    from ...models.io.file_systems import storage_for

    out, filters = _checked_out(arguments), filters_of(arguments)
    catalogue = Catalogue(arguments.catalogue, storage_for(arguments.catalogue))
    if arguments.format == "rekordbox":
        delay = arguments.encoder_delay
        report = export_rekordbox(catalogue, filters, out, storage_for, encoder_delay=delay)
    else:
        form = FOLDER_FORMATS[arguments.format]
        report = export_folder(catalogue, filters, form, out, storage_for)

    for failure in report.failures:
        print(printable(f"drumbeam: {failure['source']}: {failure['error']}"), file=sys.stderr)
    if arguments.json:
        print(json.dumps(asdict(report)))
    else:
        counts = (
            f"tracks: {report.tracks:,}, files: {report.files:,}, failed: {len(report.failures):,}"
        )
        print(printable(f"Exported to {out} ({counts})"), *report.notes, sep="\n  ")
    return 3 if report.failures else 0
