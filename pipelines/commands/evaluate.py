"""`drumbeam evaluate`: score a method on labelled songs, or the beats on finished records."""

import argparse
import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...models.core.arrays import Rows
from ...models.core.errors import UsageError
from ...models.core.hits import ARTICULATIONS, DRUMS, THREE_DRUMS
from ...models.core.metre import Metre
from ...models.evaluation import protocol, records
from ...models.evaluation.dataset import LabelledSong, labelled_songs
from ...models.evaluation.scores import OPEN_CLOSED, RIDE_CRASH, HitCounts
from ...models.methods.tables import SEPARATORS, TRANSCRIBERS
from .method_options import add_kit_option, add_method_options, chosen_method

_ALONE = "drums"
_LARGEST_LEVEL_DB = 120

_Levels = Sequence[float | None]


@dataclass(frozen=True)
class _Task:
    """`prepare` builds the method and gives the function that scores it.

    `scores` turns one of its results into fields, of which `columns` shows some under a heading.
    """

    methods: Sequence[str]
    levels_db: _Levels
    prepare: Callable[[argparse.Namespace], Callable[..., Sequence[protocol.Result]]]
    scores: Callable[[Any], dict[str, Any]]
    columns: dict[str, str]
    decimals: int


def _hit_scores(result: protocol.TranscriptionResult) -> dict[str, Any]:
    counts: HitCounts = result.counts
    fields: dict[str, Any] = {"f_three": counts.f(THREE_DRUMS), "f_five": counts.f()}
    fields |= {"precision": counts.precision(), "recall": counts.recall()}
    drums = {}
    for number, drum in enumerate(DRUMS):
        true, found = int(counts.true[number]), int(counts.found[number])
        fields[f"f_{drum}"] = counts.f(drum) if true or found else None
        drums[drum] = {
            "precision": counts.precision(drum) if found else None,
            "recall": counts.recall(drum) if true else None,
            "true": true,
            "found": found,
            "matched": int(counts.matched[number]),
        }
    fields["recall_open_closed"] = counts.mean_recall(OPEN_CLOSED)
    fields["recall_ride_crash"] = counts.mean_recall(RIDE_CRASH)
    confusions = {
        true: {found: int(n) for found, n in zip(ARTICULATIONS, row, strict=True) if n}
        for true, row in zip(ARTICULATIONS, counts.confusions, strict=True)
        if row.any()
    }
    return fields | {"drums": drums, "articulations": confusions}


def _beat_tracker(arguments: argparse.Namespace) -> Callable[[Rows, float], Metre | None]:
    from ...models.rhythm.beats import find_metre

    if arguments.method != "neural" or arguments.settings:
        raise UsageError("beats have one method, with no parameters; leave out --method and --set")
    return find_metre


_TASKS = {
    "transcription": _Task(
        list(TRANSCRIBERS.classes),
        protocol.LEVELS_DB,
        lambda given: partial(protocol.evaluate_transcription, chosen_method(given, TRANSCRIBERS)),
        _hit_scores,
        {"f_three": "F, three", "f_five": "F, five"}
        | {f"f_{drum}": drum for drum in DRUMS}
        | {"recall_open_closed": "open/closed", "recall_ride_crash": "ride/crash"},
        3,
    ),
    "separation": _Task(
        list(SEPARATORS.classes),
        protocol.MIX_LEVELS_DB,
        lambda given: partial(protocol.evaluate_separation, chosen_method(given, SEPARATORS)),
        lambda result: asdict(result.scores),
        {"sdr_db": "SDR, dB", "sir_db": "SIR, dB", "sar_db": "SAR, dB"},
        2,
    ),
    "beats": _Task(
        ["neural"],
        protocol.LEVELS_DB,
        lambda given: partial(protocol.evaluate_beats, _beat_tracker(given)),
        lambda result: {"beat_f": result.beat_f, "downbeat_f": result.downbeat_f},
        {"beat_f": "beat F", "downbeat_f": "downbeat F"},
        3,
    ),
}

_RECORD_COLUMNS = {
    "tempo": "tempo",
    "tempo_slow": f"<{records.SLOW_BPM} BPM",
    "tempo_fast": f">{records.FAST_BPM} BPM",
    "tempo_multiples": "multiples",
    "beat_f": "beat F",
    "downbeat_f": "downbeat F",
    "confident": "confident",
    "tempo_confident": "of those right",
}


def _levels(text: str) -> _Levels:
    try:
        levels = [None if word.strip() == _ALONE else float(word) for word in text.split(",")]
    except ValueError:
        levels = [math.nan]
    if not all(level is None or abs(level) <= _LARGEST_LEVEL_DB for level in levels):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list like {_ALONE},-6,0,6")
    return levels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Without this, argparse takes the value in `--levels -6,0` for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "dataset",
        type=Path,
        metavar="DATASET",
        help="a folder of song folders, each with drums.flac, accompaniment.flac, hits.txt, "
        "articulations.txt and beats.txt; or a folder of records, each with NAME.beats",
    )
    parser.add_argument(
        "--task",
        choices=_TASKS,
        action="append",
        help="what to score; may be repeated (default: all that the method and the labels allow)",
    )
    add_method_options(parser, TRANSCRIBERS, SEPARATORS)
    add_kit_option(parser)
    parser.add_argument(
        "--levels",
        type=_levels,
        metavar="LIST",
        help=f"the accompaniment's gains in dB, or `{_ALONE}` for none (default: {_ALONE},-6,0,6)",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON object for each level")


def _table(task: _Task, rows: list[dict[str, Any]]) -> Iterator[str]:
    lines = [["level", "songs", *task.columns.values(), "speed"]]
    for row in rows:
        level = "drums alone" if row["level_db"] is None else f"{row['level_db']:+g} dB"
        scores = ("-" if row[k] is None else f"{row[k]:.{task.decimals}f}" for k in task.columns)
        speed = f"{row['speed']:.{0 if row['speed'] >= 10 else 1}f}x"
        lines.append([level.replace("+0 ", "0 "), str(row["songs"]), *scores, speed])
    return _aligned(lines)


def _aligned(lines: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ("  ".join(map(str.rjust, line, widths)) for line in lines)


def _songs(folder: Path, task: str) -> Iterator[LabelledSong]:
    yield from tqdm(labelled_songs(folder), task, unit=" songs", leave=False, disable=None)


def _score_records(arguments: argparse.Namespace, found: list[records.LabelledRecord]) -> None:
    if arguments.levels or set(arguments.task or ()) - {"beats"}:
        raise UsageError("records have only their beats scored; leave out --task and --levels")
    progress = tqdm(found, "beats", unit=" records", leave=False, disable=None)
    lines = [["genre", "records", *_RECORD_COLUMNS.values()]]
    for genre, scores in records.evaluate_records(_beat_tracker(arguments), progress).items():
        means = records.mean_scores(scores)
        cells = ("-" if means[key] is None else f"{means[key]:.3f}" for key in _RECORD_COLUMNS)
        lines.append([genre or "all", str(len(scores)), *cells])
        if arguments.json:
            print(json.dumps({"task": "beats", "genre": genre, "records": len(scores), **means}))
    if not arguments.json:
        print(*_aligned(lines), sep="\n")


def run(arguments: argparse.Namespace) -> int:
    names = arguments.task or [n for n, task in _TASKS.items() if arguments.method in task.methods]
    if not names:
        known = ", ".join(dict.fromkeys(m for task in _TASKS.values() for m in task.methods))
        raise UsageError(f"there is no method {arguments.method!r}; choose one of {known}")
    try:
        labelled_songs(arguments.dataset)
    except UsageError:
        if not (found := records.labelled_records(arguments.dataset)):
            raise
        _score_records(arguments, found)
        return 0
    # With no --task, one that doesn't fit the parameters or the labels is left out.
    refusals: list[UsageError] = []
    for name in dict.fromkeys(names):
        task = _TASKS[name]
        levels_db = arguments.levels or task.levels_db
        if None not in task.levels_db:
            levels_db = [level for level in levels_db if level is not None] or levels_db
        try:
            results = task.prepare(arguments)(_songs(arguments.dataset, name), levels_db)
        except UsageError as error:
            refusals.append(error)
            if arguments.task or len(refusals) == len(names):
                raise refusals[0] from None
            continue
        rows = [
            {"task": name, "method": arguments.method, "level_db": result.level_db}
            | {"songs": result.songs, **task.scores(result), "speed": result.speed}
            for result in results
        ]
        heading = f"{name} by {arguments.method}"
        lines = map(json.dumps, rows) if arguments.json else [heading, *_table(task, rows), ""]
        print(*lines, sep="\n", flush=True)
    return 0
