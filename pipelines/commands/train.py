"""`drumbeam train`: make model files from rendered mixes and the user's own material."""

import argparse
import hashlib
import logging
import math
import os
import sys
from pathlib import Path

from ...models.core.errors import UsageError
from ...models.training.job import TRAINERS, TrainingJob, train
from ...models.training.render.material import Material
from ...models.weights import FOLDER_VARIABLE, SHIPPED


def _folder(text: str) -> Path:
    path = Path(text).expanduser().absolute()
    if not path.is_dir():
        raise argparse.ArgumentTypeError(f"{text}: there is no such folder")
    return path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "targets",
        nargs="*",
        default=["drums"],
        metavar="MODEL",
        help=f"{', '.join(TRAINERS)}, or all (default: drums)",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="the folder for the model files"
    )
    parser.add_argument(
        "--material",
        type=_folder,
        metavar="DIR",
        help="one-shots, Groove MIDI and accompaniment, laid out as the model card says",
    )
    for option, text in (
        ("--packages", "a root with Debian's kits, soundfonts and music, or a folder of roots"),
        ("--samples", "your own single hits, in files or folders named for the drum"),
        ("--songs", "your own labelled songs, laid out as for `drumbeam evaluate`"),
        ("--records", "finished records, with any NAME.beats files and an index.csv of genres"),
    ):
        parser.add_argument(
            option, type=_folder, action="append", default=[], metavar="DIR", help=text
        )
    parser.add_argument(
        "--start",
        type=_folder,
        nargs="?",
        const=SHIPPED,
        metavar="DIR",
        help="go on from the drum and beat networks in DIR, or with no DIR from the shipped ones",
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0, as shipped")
    parser.add_argument(
        "--scale",
        type=float,
        default=1.0,
        help="multiplies the amount of material and of training (default: 1, as shipped)",
    )
    parser.add_argument(
        "--work",
        type=Path,
        metavar="DIR",
        help="the folder for clips and checkpoints, which a rerun resumes from (default: OUT/work)",
    )


def _recipe_name(arguments: argparse.Namespace) -> str:
    """A name that changes with the settings and the material, so no run resumes another's work."""
    digest = hashlib.sha256(os.fsencode(f"{arguments.seed} {arguments.scale} {arguments.packages}"))
    own = (*arguments.samples, *arguments.songs, *arguments.records)
    for folder in filter(None, (arguments.material, arguments.start, *own)):
        for path in sorted(folder.rglob("*")):
            if path.is_file() and not path.is_relative_to(arguments.out.absolute()):
                digest.update(os.fsencode(f"{path} {path.stat().st_size}"))
    return digest.hexdigest()[:8]


def run(arguments: argparse.Namespace) -> int:
    if unknown := set(arguments.targets) - {*TRAINERS, "all"}:
        raise UsageError(f"there is no model {min(unknown)!r}; choose from {', '.join(TRAINERS)}")
    if arguments.seed < 0 or not 0 < arguments.scale < math.inf:
        raise UsageError("--seed must be 0 or more, and --scale more than 0")
    out = arguments.out.absolute()
    if arguments.start and arguments.start.resolve() == out.resolve():
        raise UsageError("--out would replace the models of --start; choose another folder")
    work = arguments.work or out / "work"
    material = Material(
        arguments.material,
        tuple(arguments.packages),
        samples=tuple(arguments.samples),
        cache=work / "recordings",
    )
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("drumbeam").setLevel(logging.INFO)
    if not (arguments.material or arguments.packages):
        print("With no --material or --packages, the band is synthesized.", file=sys.stderr)
    # A later model is trained on the earlier ones' predictions.
    out.mkdir(parents=True, exist_ok=True)
    os.environ[FOLDER_VARIABLE] = str(out)
    recipe = _recipe_name(arguments)
    for target in TRAINERS:
        if {target, "all"} & set(arguments.targets):
            folder = work / f"{TRAINERS[target].work}-{recipe}"
            own = tuple(arguments.songs), tuple(arguments.records), arguments.start
            train(target, TrainingJob(material, out, folder, arguments.seed, arguments.scale, *own))
    print(f"The models are in {out}. To use them, set {FOLDER_VARIABLE} to it.", file=sys.stderr)
    return 0
