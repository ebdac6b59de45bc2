"""`drumbeam transcribe`: print, export or draw the drum hits of one file."""

import argparse
import json
import sys
from pathlib import Path

from ...models.audio.decode.isolated import decode_isolated
from ...models.catalogue.analyzer import hits_analyzer
from ...models.core.errors import UsageError
from ...models.export.transcription import Transcript, export, format_of, hit_records, tab_separated
from ...models.io.terminal import printable
from ...models.methods.tables import TRANSCRIBERS
from ...models.transcription.recording import Recording
from .method_options import add_bpm_range_option, add_kit_option, add_method_options, chosen_method

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an audio or video file")
    parser.add_argument(
        "--out",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="write a .mid, .csv, .json, .jams or .tsv file instead of printing; may be repeated",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE.png", help="draw the hits and beats over the spectrogram"
    )
    parser.add_argument("--json", action="store_true", help="print a JSON object for each hit")
    add_method_options(parser, TRANSCRIBERS)
    add_kit_option(parser)
    add_bpm_range_option(parser)


def _check_paths(source: Path, outputs: list[Path]) -> None:
    if not source.exists():
        raise UsageError(f"{source}: there is no such file")
    if source.is_dir():
        raise UsageError(f"{source}: this is a folder; give one file, or use `drumbeam index`")
    for output in outputs:
        if output.is_dir():
            raise UsageError(f"{output}: this is a folder; name a file to write")
        if output.exists() and output.samefile(source):
            raise UsageError(f"{output}: this is the input; write to another file")


def run(arguments: argparse.Namespace) -> int:
    source, picture = arguments.file, arguments.plot
    formats = [format_of(path) for path in arguments.out]
    if picture and picture.suffix.lower() not in _PLOT_SUFFIXES:
        raise UsageError(f"{picture}: end the plot's name in {', '.join(_PLOT_SUFFIXES)}")
    outputs = [*arguments.out, *([picture] if picture else [])]
    _check_paths(source, outputs)
    method = chosen_method(arguments, TRANSCRIBERS)

    decoded = decode_isolated(source, mono=not method.stereo)
    for warning in decoded.warnings:
        print(printable(f"drumbeam: warning: {source}: {warning}"), file=sys.stderr)
    for output in outputs:
        output.parent.mkdir(parents=True, exist_ok=True)
    recording = Recording(decoded.audio)
    hits, metre = method.transcribe(recording), None
    if picture or any(each.has_metre for each in formats):
        from ...models.rhythm.beats import find_metre

        metre = find_metre(recording.spectrogram, recording.duration_s, arguments.bpm_range)
    transcript = Transcript(hits, decoded.duration_s, metre, decoded.tags, hits_analyzer(method))

    for path in arguments.out:
        export(path, transcript)
    if picture:
        from ...models.export.plot import plot

        named = " - ".join(filter(None, (decoded.tags.artist, decoded.tags.title)))
        title = named if decoded.tags.title else source.name
        plot(picture, transcript, recording.spectrogram, printable(title))
    if arguments.json:
        sys.stdout.writelines(f"{json.dumps(record)}\n" for record in hit_records(hits))
    elif not arguments.out:
        sys.stdout.write(tab_separated(hits))
    return 0
