"""A transcription in each output format. docs/files.md describes them."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..audio.tags import Tags
from ..core.errors import UsageError
from ..core.hits import Hits
from ..core.metre import Metre
from ..io.output import whole_file

_JAMS_VERSION = "0.3.5"
_DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Transcript:
    """The hits of a recording, and what the richer formats store beside them."""

    hits: Hits
    duration_s: float
    metre: Metre | None = None
    tags: Tags = field(default_factory=Tags)
    analyzer: str | None = None


def hit_records(hits: Hits) -> Iterator[dict[str, Any]]:
    """Each hit with the catalogue's field names, to the millisecond, and any `articulation`."""
    names = hits.articulation_names
    for number, hit in enumerate(hits):
        time_s, confidence = round(hit.time, _DECIMALS), round(hit.confidence, _DECIMALS)
        record = hit._replace(time=time_s, confidence=confidence)._asdict()
        yield record | {"articulation": names[number]} if names else record


def _lines(hits: Hits, columns: list[str], separator: str) -> Iterator[str]:
    for record in hit_records(hits):
        values = (record[column] for column in columns)
        fields = (f"{v:.{_DECIMALS}f}" if isinstance(v, float) else str(v) for v in values)
        yield separator.join(fields) + "\n"


def _columns(hits: Hits, *always: str) -> list[str]:
    return [*always] if hits.articulations is None else [*always, "articulation"]


def tab_separated(hits: Hits) -> str:
    """A line of `time<TAB>drum<TAB>velocity` for each hit. Programs unpack just these three."""
    return "".join(_lines(hits, ["time", "drum", "velocity"], "\t"))


def _text(transcript: Transcript) -> bytes:
    columns = _columns(transcript.hits, "time", "drum", "velocity")
    return "".join(_lines(transcript.hits, columns, "\t")).encode()


def _csv(transcript: Transcript) -> bytes:
    columns = _columns(transcript.hits, "time", "drum", "velocity", "confidence")
    return "".join([",".join(columns), "\n", *_lines(transcript.hits, columns, ",")]).encode()


def _midi(transcript: Transcript) -> bytes:
    from ..io.midi import midi_bytes

    return midi_bytes(transcript.hits, transcript.metre)


def _rounded(values: Any) -> Any:
    return np.round(np.asarray(values, np.float64), _DECIMALS).tolist()


def _document(content: dict[str, Any]) -> bytes:
    return json.dumps(content, indent=1, allow_nan=False).encode() + b"\n"


def _json(transcript: Transcript) -> bytes:
    metre = transcript.metre
    return _document(
        {
            "analyzer": transcript.analyzer,
            **asdict(transcript.tags),
            "duration_s": _rounded(transcript.duration_s),
            "bpm": metre and _rounded(metre.bpm),
            "beats_per_bar": metre and int(metre.beats_per_bar),
            "beats": metre and _rounded(metre.beats_s),
            "downbeats": metre and _rounded(metre.downbeats_s),
            "hits": list(hit_records(transcript.hits)),
        }
    )


def _jams(transcript: Transcript) -> bytes:
    hits, metre, tags = transcript.hits, transcript.metre, transcript.tags
    duration_s = _rounded(transcript.duration_s)

    def annotation(namespace: str, rows: list[tuple[Any, ...]], **sandbox: Any) -> dict[str, Any]:
        keys = ("time", "duration", "value", "confidence")
        tool = f"drumbeam {transcript.analyzer or ''}".strip()
        return {
            "namespace": namespace,
            "time": 0,
            "duration": duration_s,
            "annotation_metadata": {"annotation_tools": tool, "data_source": "program"},
            "data": [dict(zip(keys, row, strict=True)) for row in rows],
            "sandbox": sandbox,
        }

    drums = [(hit["time"], 0, hit["drum"], hit["confidence"]) for hit in hit_records(hits)]
    named = {} if hits.articulations is None else {"articulations": hits.articulation_names}
    annotations = [annotation("tag_open", drums, velocities=hits.velocities.tolist(), **named)]
    if metre:
        beats = zip(_rounded(metre.beats_s), _positions(metre), strict=True)
        tempo = (0, duration_s, _rounded(metre.bpm), _rounded(metre.confidence))
        annotations.append(annotation("beat", [(time, 0, at, None) for time, at in beats]))
        annotations.append(annotation("tempo", [tempo]))
    about = {"title": tags.title or "", "artist": tags.artist or "", "release": tags.album or ""}
    about |= {"duration": duration_s, "jams_version": _JAMS_VERSION}
    return _document({"file_metadata": about, "annotations": annotations, "sandbox": {}})


def _positions(metre: Metre) -> list[int]:
    """Each beat's place in its bar, from 1. A pick-up counts back from the first downbeat."""
    starts = np.searchsorted(metre.beats_s, metre.downbeats_s - 1e-6)
    starts = starts if len(starts) else np.zeros(1, int)
    index = np.arange(len(metre.beats_s))
    since = index - starts[np.maximum(np.searchsorted(starts, index, side="right") - 1, 0)]
    positions: list[int] = (np.where(since < 0, since % metre.beats_per_bar, since) + 1).tolist()
    return positions


@dataclass(frozen=True)
class Format:
    """A writer, and whether it stores the metre, which takes time to find."""

    write: Callable[[Transcript], bytes]
    has_metre: bool


FORMATS = {
    ".mid": Format(_midi, has_metre=True),
    ".midi": Format(_midi, has_metre=True),
    ".csv": Format(_csv, has_metre=False),
    ".json": Format(_json, has_metre=True),
    ".jams": Format(_jams, has_metre=True),
    ".tsv": Format(_text, has_metre=False),
    ".txt": Format(_text, has_metre=False),
}


def format_of(path: str | Path) -> Format:
    """The format that a path's suffix names."""
    if (found := FORMATS.get(Path(path).suffix.lower())) is None:
        raise UsageError(f"{path}: can't tell the format; end the name in {', '.join(FORMATS)}")
    return found


def export(path: str | Path, transcript: Transcript) -> None:
    """Write a file, whole or not at all."""
    content = format_of(path).write(transcript)
    with whole_file(path) as temporary:
        temporary.write_bytes(content)
