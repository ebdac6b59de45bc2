"""The `--method` and `--set` options, which several commands share."""

import argparse
from typing import Any

from ...models.core.bpm_range import BpmRange
from ...models.methods.by_name import Method, MethodTable


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return key.strip().replace("-", "_"), value


def add_method_options(parser: argparse.ArgumentParser, *tables: MethodTable[Any]) -> None:
    """Offer the methods of `tables`."""
    names = dict.fromkeys(name for table in tables for name in table.classes)
    parser.add_argument(
        "--method", default="neural", metavar="NAME", help=f"{', '.join(names)} (default: neural)"
    )
    parser.add_argument(
        "--set",
        dest="settings",
        action="append",
        default=[],
        type=_setting,
        metavar="NAME=VALUE",
        help="set a parameter of the method; may be repeated",
    )


def add_kit_option(parser: argparse.ArgumentParser) -> None:
    """Offer `--kit DIR`, which is short for `--set kit=DIR`."""
    parser.add_argument(
        "--kit",
        dest="settings",
        action="append",
        type=lambda folder: ("kit", folder),
        metavar="DIR",
        help="for --method nmf: learn the drums' spectra from this folder of single hits",
    )


def chosen_method(arguments: argparse.Namespace, table: MethodTable[Method]) -> Method:
    """The method that the options name."""
    return table.create(arguments.method, **dict(arguments.settings))


def add_bpm_range_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bpm-range",
        type=BpmRange.of,
        metavar="LOW-HIGH",
        help="report the metrical level whose tempo lies in this range, such as 88-175",
    )
