"""The arguments of a job that goes over a collection, which `index` and `separate` share."""

import argparse
from collections.abc import Mapping


def add_collection_options(
    parser: argparse.ArgumentParser, out_name: str, switches: Mapping[str, str]
) -> None:
    """Offer `SOURCE... --out OUT_NAME`, and each switch with its help text."""
    parser.add_argument(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help="a file, folder, glob, M3U or text list, or an s3:// or gs:// URL",
    )
    parser.add_argument("--out", required=True, metavar=out_name, help="a folder or URL")
    parser.add_argument(
        "--exclude",
        action="append",
        default=[],
        metavar="GLOB",
        help="leave out the files and folders that match, as Podcasts or '*.m4b'; may be repeated",
    )
    for flag, text in switches.items():
        parser.add_argument(flag, action="store_true", help=text)
