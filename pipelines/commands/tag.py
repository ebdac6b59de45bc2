"""`drumbeam tag`: predict the missing genre tags, from the others or by the shipped model."""

import argparse
import json
import sys
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import TYPE_CHECKING

from ...models.io.terminal import printable

if TYPE_CHECKING:
    from ...models.tagging.tag import TagReport

_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("catalogue", metavar="CATALOGUE")
    parser.add_argument(
        "--labels",
        metavar="FILE.csv",
        help="learn these labels, not the genre tags: a column of paths or ids, and one of labels",
    )
    parser.add_argument(
        "--min-tracks",
        type=int,
        default=3,
        metavar="N",
        help="leave out a genre with fewer tracks (default: 3)",
    )
    parser.add_argument(
        "--json", action="store_true", help="print the report, then each prediction, as JSON lines"
    )


def run(arguments: argparse.Namespace) -> int:
    from ...models.io.file_systems import storage_for
    from ...models.tagging.tag import tag

    report = tag(
        arguments.catalogue,
        labels=arguments.labels,
        min_tracks=arguments.min_tracks,
        storage=storage_for(arguments.catalogue),
    )
    if report.unmatched:
        note = (
            f"{len(report.unmatched)} rows of labels name no track, such as {report.unmatched[0]}"
        )
        print(f"drumbeam: {printable(note)}", file=sys.stderr)
    encoding = sys.stdout.encoding or "utf-8"
    for line in _json(report) if arguments.json else map(printable, _text(report)):
        print(line.encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _json(report: "TagReport") -> Iterator[str]:
    yield json.dumps(vars(report) | {"predictions": len(report.predictions)})
    for batch in report.predictions.to_batches(4096):
        yield from map(json.dumps, batch.to_pylist())


def _counts(genres: Mapping[str, int]) -> str:
    listed = ", ".join(f"{genre} ({count})" for genre, count in islice(genres.items(), _LISTED))
    return listed + (f" and {len(genres) - _LISTED} more" if len(genres) > _LISTED else "")


def _text(report: "TagReport") -> Iterator[str]:
    learned = f"from {sum(report.genres.values())} tracks: {_counts(report.genres)}"
    if report.model == "own":
        yield f"Learned {learned}"
    else:
        yield f"Too few tags to learn from, so the shipped model answered. It learned {learned}"
    if report.rare_genres:
        yield f"Too rare to learn: {_counts(report.rare_genres)}"
    if report.without_drums:
        yield f"Passed over, with neither drums nor a mix vector: {report.without_drums}"
    if report.outdated:
        fate = "Judged by their groove alone" if report.model == "own" else "Passed over"
        yield f"{fate}, with vectors of other models: {report.outdated}; run `index --refresh`"
    yield (
        f"Cross-validated accuracy {report.accuracy:.1%}, macro F {report.macro_f:.2f}, with "
        f"{report.kept_apart} kept apart; always guessing the commonest gives {report.baseline:.1%}"
    )
    yield f"From the drums {report.drums_accuracy:.1%}, from the mix {report.mix_accuracy:.1%}"
    if report.accuracy <= report.baseline:
        yield "The sound doesn't tell these genres apart, so don't rely on the predictions."
    yield f"Predicted {len(report.predictions)} tracks into {report.path}"
    for row in report.predictions.slice(0, _LISTED).to_pylist():
        yield f"  {row['confidence']:.2f}  {row['predicted_genre']:<16}  {row['source']}"
    if len(report.predictions) > _LISTED:
        yield f"  and {len(report.predictions) - _LISTED} more"
