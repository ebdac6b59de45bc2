"""The `drumbeam` command. Only the chosen command's module is imported, so help is quick."""

import argparse
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from ...models.core.errors import DrumbeamError, UsageError
from ...models.io.file_systems import default_storage_options

COMMANDS = {
    "index": "Write a catalogue of the drums in a music collection",
    "demo": "Synthesize a dozen songs, index them and show a search",
    "transcribe": "Print or export the drum hits of one file",
    "separate": "Split files into drums.wav and rest.wav",
    "remix": "Make the drums of one file louder or softer",
    "similar": "Find the tracks whose drums are most alike",
    "list": "List the tracks that pass some filters, or write them as a playlist or CSV",
    "export": "Write beat grids for Rekordbox, beat labels, MIDI files or loops",
    "write-tags": "Write the tempo into the files' own tags",
    "tag": "Learn a collection's genre tags and predict the missing ones",
    "status": "Show a catalogue's counts, failures and out-of-date rows",
    "serve": "See and hear a catalogue in the browser",
    "evaluate": "Score a method on labelled songs, or the beats on labelled records",
    "train": "Make the model files",
}
_OBJECTS_PER_COLLECTION = 50_000


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="drumbeam",
        description="A Parquet catalogue of the drums in a music collection.",
        epilog="Exit codes: 0 done; 1 could not finish; 2 wrong call; 3 done, but a file failed.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = importlib.import_module(f".{name.replace('-', '_')}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
            if any(action.dest == "catalogue" for action in command._actions):
                command.epilog = "It takes index's options for stores, as --s3_endpoint_url=URL."
    arguments, unknown = parser.parse_known_args(words)
    storage_options: dict[str, object] = {}
    if unknown and "catalogue" in arguments:
        from .storage_flags import without_storage_flags

        words, storage_options = without_storage_flags(words, unknown)
        arguments, unknown = parser.parse_known_args(words)
    arguments.storage_options = storage_options
    # A command that takes Beam's own options declares a default for `beam_options`.
    if "beam_options" in arguments:
        arguments.beam_options = unknown
    elif unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if arguments.version:
        from importlib.metadata import version

        print(f"drumbeam {version('drumbeam')}")
        parser.exit()
    if arguments.command is None:
        parser.print_help(sys.stderr)
        parser.exit(2)
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    # Tracks run in parallel; threads inside each would only compete for the same cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        arguments = _parse(list(sys.argv[1:] if argv is None else argv))
        with default_storage_options(arguments.storage_options):
            code: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has what it wants. Python would flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (DrumbeamError, OSError) as error:
        print(f"drumbeam: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        print("drumbeam: interrupted", file=sys.stderr)
        return 1
    return code


def command() -> int:
    """`main` for a process of its own."""
    # Beam's import makes 200,000 lasting objects, which the collector would visit again and again.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    code = main()
    gc.freeze()  # Nor need it visit them at exit.
    return code
