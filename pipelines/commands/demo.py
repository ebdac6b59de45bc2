"""`drumbeam demo`: synthesize a dozen songs, index them and show a search."""

import argparse
import shlex
import sys
from pathlib import Path

from tqdm import tqdm

from ...models.core.errors import UsageError
from ...models.io.terminal import printable
from ...models.synthesis.album import ALBUM, write_number
from ..index.job import index_collection
from ..running.options import RunOptions
from .cli import main

_PATTERN = "kick:x...x...x...x... snare:....x.......x... hihat:x.x.x.x.x.x.x.x."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("drumbeam-demo"),
        metavar="DIR",
        help="the folder for the songs and their catalogue (default: drumbeam-demo)",
    )


def _typed(*words: str | Path) -> str:
    return printable(shlex.join(["drumbeam", *map(str, words)]))


def run(arguments: argparse.Namespace) -> int:
    home: Path = arguments.out
    if home.exists() and not home.is_dir():
        raise UsageError(f"{home}: this is a file; give --out a folder")
    music, catalogue = home / "songs", home / "catalogue"
    music.mkdir(parents=True, exist_ok=True)
    print(printable(f"Synthesizing {len(ALBUM)} songs in {music}"), file=sys.stderr)
    album = tqdm(ALBUM, unit=" songs", leave=False, disable=None)
    songs = [write_number(number, music) for number in album]

    print(f"$ {_typed('index', music, '--out', catalogue)}", flush=True)
    # Six minutes of sound are done sooner than a cluster starts.
    report = index_collection([music], catalogue, options=RunOptions(workers=1), refresh=True)
    print(report.describe())
    if report.exit_code:
        return report.exit_code

    for query in ([ALBUM[0].title, "-n", "3"], ["--pattern", _PATTERN, "-n", "2"]):
        print(f"\n$ {_typed('similar', catalogue, *query)}")
        if code := main(["similar", str(catalogue), *query]):
            return code

    song = next(path for path, number in zip(songs, ALBUM, strict=True) if number.drum_break)
    exports = ("--out", home / "drums.mid", "--plot", home / "drums.png")
    suggestions = {
        "See and hear the catalogue": _typed("serve", catalogue),
        "Get one song's drums as MIDI and as a picture": _typed("transcribe", song, *exports),
        "Split it into the drums and the rest": _typed("separate", song, "--out", home / "stems"),
        "Index your own music": "drumbeam index ~/Music --out catalogue",
    }
    print("\nTry next:")
    for purpose, command in suggestions.items():
        print(f"  # {purpose}\n  {command}")
    return 0
