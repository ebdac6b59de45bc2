"""`drumbeam list`: the tracks that pass the filters, as a table, JSON lines, CSV or a playlist."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from ...models.catalogue.reader import Catalogue
from ...models.core.errors import UsageError
from ...models.export import tables
from ...models.export.listing import listed_tracks
from ...models.export.playlist import PLAYLIST_COLUMNS, playlist_entries, playlist_lines
from ...models.io.file_systems import storage_for
from ...models.io.output import whole_file
from .filter_options import add_filter_options, filters_of

_FORMATS = {".m3u": "m3u", ".m3u8": "m3u", ".csv": "csv"}
_FORMATS |= {".json": "json", ".jsonl": "json", ".txt": "table"}
_COLUMNS = {
    "table": ("bpm", "style", "duration_s", "artist", "title", "source"),
    "json": tables.CSV_COLUMNS,
    "csv": tables.CSV_COLUMNS,
    "m3u": PLAYLIST_COLUMNS,
}
_WRITERS = {"table": tables.aligned_blocks, "json": tables.json_blocks, "csv": tables.csv_blocks}


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("catalogue", metavar="CATALOGUE", help="a folder or URL")
    add("--sort", type=_names, default=[], metavar="COLUMN,...", help="default: by path")
    add("--reverse", action="store_true", help="sort from the highest down")
    add("-n", "--limit", type=int, metavar="N", help="only the first N tracks")
    add("--columns", type=_names, metavar="COLUMN,...", help="any of the catalogue's columns")
    formats = parser.add_mutually_exclusive_group()
    for name, text in (("json", "one JSON object a line"), ("csv", "CSV"), ("m3u", "a playlist")):
        formats.add_argument(
            f"--{name}", dest="format", action="store_const", const=name, help=f"print {text}"
        )
    add("--out", type=Path, metavar="FILE", help="write a .m3u, .m3u8, .csv, .jsonl or .txt file")
    add("--relative", action="store_true", help="give a playlist's paths from its own folder")
    add_filter_options(parser)


def _checked_format(arguments: argparse.Namespace) -> str:
    form: str = arguments.format or "table"
    if out := arguments.out:
        # Also with a format's flag, so that a slip of the hand can't overwrite a song.
        if out.suffix.lower() not in _FORMATS:
            raise UsageError(f"{out}: end the name with one of {', '.join(_FORMATS)}")
        form = arguments.format or _FORMATS[out.suffix.lower()]
    if arguments.relative and form != "m3u":
        raise UsageError("--relative is for playlists; add --m3u, or --out FILE.m3u8")
    if arguments.columns and form == "m3u":
        raise UsageError("a playlist has no columns; leave out --columns")
    if arguments.limit is not None and arguments.limit < 0:
        raise UsageError(f"-n is {arguments.limit}; give 0 or more")
    return form


class _NoPandas:
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


def _keep_pandas_unloaded() -> None:
    """pyarrow imports pandas at its first conversion, if it can, which would double the time.

    Once it has failed, it tries again only for a call that needs pandas.
    """
    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(finder)


def run(arguments: argparse.Namespace) -> int:
    _keep_pandas_unloaded()
    form, out = _checked_format(arguments), arguments.out
    tracks = listed_tracks(
        Catalogue(arguments.catalogue, storage_for(arguments.catalogue)),
        filters_of(arguments),
        arguments.columns or _COLUMNS[form],
        sort=arguments.sort,
        reverse=arguments.reverse,
    ).slice(0, arguments.limit)

    blocks: Iterable[str]
    if form == "m3u":
        folder = str(out.parent if out else Path()) if arguments.relative else None
        blocks = ["\n".join([*playlist_lines(playlist_entries(tracks), folder), ""])]
    else:
        blocks = _WRITERS[form](tracks)
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        encoding = tables.CSV_ENCODING if form == "csv" else "utf-8"
        with whole_file(out) as path, open(path, "w", encoding=encoding, newline="") as file:
            file.writelines(blocks)
        print(f"drumbeam: wrote {len(tracks):,} tracks to {out}", file=sys.stderr)
    else:
        # A table is for the terminal. The rest are UTF-8 wherever they are sent.
        encoding = sys.stdout.encoding if form == "table" else "utf-8"
        sys.stdout.buffer.writelines(block.encode(encoding, "backslashreplace") for block in blocks)
        if not tracks:
            print("drumbeam: no track passes the filters", file=sys.stderr)
    return 0
