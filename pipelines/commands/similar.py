"""`drumbeam similar`: find the tracks whose drums are most alike."""

import argparse
import json
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import TYPE_CHECKING

from ...models.core.errors import UsageError
from ...models.io.terminal import printable
from .filter_options import add_filter_options, filters_of

if TYPE_CHECKING:
    from ...models.search.query import Query
    from ...models.search.searcher import Match, Searcher

_FORMATS = {".m3u": "m3u", ".m3u8": "m3u", ".json": "json", ".jsonl": "json", ".txt": "table"}


def _seconds(text: str) -> float:
    if not re.fullmatch(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)", text):
        raise argparse.ArgumentTypeError(f"{text!r} is no time; write 75, 75.5 or 1:15")
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("catalogue", metavar="CATALOGUE")
    # With nargs="?", Python 3.11 refuses a query that comes after an option.
    parser.add_argument(
        "query",
        metavar="[QUERY]",
        help="a track's id, path or part of its title, or any audio or MIDI file",
    ).required = False
    add = parser.add_argument
    add("--pattern", help="a typed pattern: 'kick:x.....x.x....... snare:....x.......x...'")
    add("--voice", action="store_true", help="the file is beatboxing or tapping, not a record")
    add("--all", action="store_true", help="list the neighbours of every track")
    add("-n", type=int, default=10, help="the number of results (default: 10)")
    add(
        "--by",
        choices=["rhythm", "sound", "both", "mix"],
        help="what to compare: the drums' rhythm, their sound, both (the default; rhythm for a "
        "pattern, a voice or a MIDI file), or the whole mix",
    )
    add("--start", type=_seconds, default=0, metavar="TIME", help="use the file from here on")
    add("--end", type=_seconds, metavar="TIME", help="use the file up to here")
    add("--steps-per-beat", type=int, metavar="N", help="of --pattern (default: 4)")
    formats = parser.add_mutually_exclusive_group()
    for name, text in (("json", "one JSON object a line"), ("m3u", "an M3U playlist")):
        formats.add_argument(
            f"--{name}", dest="format", action="store_const", const=name, help=f"print {text}"
        )
    add("--out", type=Path, metavar="FILE", help="write a .m3u, .m3u8, .jsonl or .txt file")
    add("--no-grid", action="store_true", help="leave the patterns out of the table")
    add_filter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ...models.export.playlist import playlist_lines
    from ...models.io.file_systems import storage_for
    from ...models.search.searcher import Searcher

    form = _checked_format(arguments)
    searcher = Searcher(arguments.catalogue, storage_for(arguments.catalogue))
    matches, query = _search(searcher, arguments)
    if first := next(matches, None):
        matches = chain([first], matches)
    elif arguments.by == "mix":
        _note("no other track has a mix vector and passes the filters")
    else:
        _note("no other track with drums passes the filters" if searcher else "no track has drums")

    if form == "table":
        grids = not (arguments.all or arguments.no_grid)
        lines = _table(matches, searcher if grids else None, query if arguments.voice else None)
    else:
        lines = playlist_lines(matches) if form == "m3u" else map(_json, matches)
    _write(lines, arguments.out)
    return 0


def _checked_format(arguments: argparse.Namespace) -> str:
    if [arguments.query is not None, arguments.pattern is not None, arguments.all].count(True) != 1:
        raise UsageError("give one of a query, --pattern and --all")
    if arguments.query is None and (arguments.start or arguments.end is not None):
        raise UsageError("--start and --end choose a stretch of a track or file; give one")
    if arguments.query is None and arguments.voice:
        raise UsageError("--voice goes with a file of beatboxing or tapping; give one")
    if arguments.pattern is None and arguments.steps_per_beat is not None:
        raise UsageError("--steps-per-beat goes with --pattern")
    if arguments.out is None:
        return arguments.format or "table"
    # Also with --json or --m3u, so that a slip of the hand can't overwrite a song.
    if arguments.out.suffix.lower() not in _FORMATS:
        raise UsageError(f"{arguments.out}: end the name with one of {', '.join(_FORMATS)}")
    return arguments.format or _FORMATS[arguments.out.suffix.lower()]


def _search(
    searcher: "Searcher", arguments: argparse.Namespace
) -> tuple[Iterator["Match"], "Query | None"]:
    from ...models.io.file_systems import storage_for
    from ...models.search.query import Query

    options = {"n": arguments.n, "by": arguments.by, **vars(filters_of(arguments))}
    if arguments.all:
        return searcher.all_similar(**options), None
    if arguments.pattern is not None:
        steps = 4 if arguments.steps_per_beat is None else arguments.steps_per_beat
        query = Query.from_pattern(arguments.pattern, steps_per_beat=steps)
    else:
        query = searcher.query(
            arguments.query,
            start_s=arguments.start,
            end_s=arguments.end,
            storage_for=storage_for,
            by=arguments.by,
            voice=arguments.voice,
        )
    return iter(searcher.similar(query, **options)), query


def _note(text: str) -> None:
    print(f"drumbeam: {text}", file=sys.stderr)


def _json(match: "Match") -> str:
    fields = {name: value for name, value in vars(match).items() if name != "path"}
    # As in `source`, since strict readers refuse the escapes of a name that is not UTF-8.
    fields["query"] = match.query.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return json.dumps(fields)


def _table(
    matches: Iterable["Match"], grids_from: "Searcher | None", voice: "Query | None"
) -> Iterator[str]:
    from ...models.descriptors.pattern_text import draw_pattern

    for index, (query, group) in enumerate(groupby(matches, lambda match: match.query)):
        yield from [""] * bool(index)
        yield f"Like {printable(query)}"
        if voice and grids_from is not None:
            yield from (f"{'':34}{line}" for line in draw_pattern(voice.pattern))
        yield f"{'#':>3}  score    BPM  {'style':<13}  track"
        for match in group:
            bpm = "" if match.bpm is None else f"{match.bpm:.1f}"
            name = f"{match.label}  ({match.source})" if match.title else match.source
            style = printable(match.style or "")
            yield f"{match.rank:>3} {match.score:6.3f}  {bpm:>5}  {style:<13}  {printable(name)}"
            if grids_from is not None:
                grid = draw_pattern(grids_from.pattern(match.track_id))
                yield from (f"{'':34}{line}" for line in grid)


def _write(lines: Iterable[str], out: Path | None) -> None:
    from ...models.io.output import whole_file

    if out is None:
        encoding = sys.stdout.encoding or "utf-8"
        for line in lines:
            print(line.encode(encoding, "backslashreplace").decode(encoding))
        return
    with whole_file(out) as temporary, open(temporary, "w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)
