"""The state of a catalogue: counts, failures, and what is out of date."""

from dataclasses import dataclass

import pyarrow.compute as pc

from .analyzer import is_up_to_date
from .reader import Catalogue


@dataclass(frozen=True)
class Failure:
    source: str
    error: str
    transient: bool


@dataclass(frozen=True)
class AnalyzerCount:
    """The `ok` rows of one analyzer, and whether this installation would make the same."""

    analyzer: str | None
    tracks: int
    up_to_date: bool


@dataclass(frozen=True)
class Status:
    tracks: int
    ok: int
    failed: int
    with_drums: int
    with_warnings: int
    out_of_date: int
    audio_s: float
    shards: int
    bytes: int
    analyzers: list[AnalyzerCount]
    failures: list[Failure]


def status_of(catalogue: Catalogue) -> Status:
    """Count a catalogue's rows. It looks at no music file."""
    rows = catalogue.read(
        [
            "source",
            "status",
            "error",
            "transient",
            "warnings",
            "analyzer",
            "has_drums",
            "duration_s",
        ]
    )
    is_ok = pc.equal(rows["status"], "ok")
    good = rows.select(["analyzer", "has_drums", "warnings", "duration_s"]).filter(is_ok)
    failed = rows.select(["source", "error", "transient"]).filter(pc.invert(is_ok))
    analyzers = [
        AnalyzerCount(entry["values"], entry["counts"], is_up_to_date(entry["values"]))
        for entry in pc.value_counts(good["analyzer"]).to_pylist()
    ]
    return Status(
        tracks=len(rows),
        ok=len(good),
        failed=len(failed),
        with_drums=pc.sum(good["has_drums"]).as_py() or 0,
        with_warnings=pc.sum(pc.greater(pc.list_value_length(good["warnings"]), 0)).as_py() or 0,
        out_of_date=sum(entry.tracks for entry in analyzers if not entry.up_to_date),
        audio_s=pc.sum(good["duration_s"]).as_py() or 0.0,
        shards=len(catalogue.shards),
        bytes=sum(shard.size for shard in catalogue.shards),
        analyzers=sorted(analyzers, key=lambda entry: (-entry.tracks, entry.analyzer or "")),
        failures=[
            Failure(row["source"], row["error"] or "unknown", bool(row["transient"]))
            for row in failed.sort_by("source").to_pylist()
        ],
    )
