"""One file's row, and the steps that fill it. The Beam stages take the same steps."""

import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from ..audio.decode.isolated import decode_isolated
from ..audio.decode.request import Decoded
from ..core.bpm_range import BpmRange
from ..core.hits import Hits
from ..io.file_systems import storage_for
from ..io.storage import FileInfo, absolute
from ..methods.tables import TRANSCRIBERS
from ..transcription.method import Analysis, Transcriber
from ..transcription.presence import drum_presence
from ..transcription.recording import Recording
from .analyzer import hits_analyzer, rhythm_analyzer
from .contents import Contents, retried, steady_copy
from .identity import stored_time
from .rows import complete_row, table_of

Columns = dict[str, Any]


def analyze(
    path: str | os.PathLike[str],
    *,
    method: str | Transcriber = "neural",
    bpm_range: str | tuple[float, float] | None = None,
) -> Columns:
    """The row that `drumbeam index` would store for a file, as a dict of plain values.

    The file is one track, even if a cue sheet divides it.
    A file that can't be decoded raises `BadFileError`, and one that can't be read an `OSError`.

    >>> row = analyze("song.mp3")  # doctest: +SKIP
    >>> row["bpm"], row["style"], len(row["hits"])  # doctest: +SKIP
    """
    transcriber = method if isinstance(method, Transcriber) else TRANSCRIBERS.create(method)
    tempo_range = None if bpm_range is None else BpmRange.of(bpm_range)
    source = absolute(os.fsdecode(path))

    def read() -> tuple[FileInfo, Columns, Decoded]:
        started = {"analyzed_at": datetime.now(UTC)}
        with steady_copy(source, storage_for(source)) as (info, local):
            columns = started | Contents.read(local, source, None).columns()
            return info, columns, decode_isolated(local, mono=not transcriber.stereo, name=source)

    info, columns, decoded = retried(read, source)
    analysis = transcriber.extract_features(Analysis(Recording(decoded.audio)))
    columns |= audio_columns(decoded) | hit_columns(transcriber, analysis)
    columns |= rhythm_columns(transcriber, analysis.recording, columns, tempo_range)
    # Through the table, so that each number has the precision of its column.
    row: Columns = table_of([file_row(source, info, columns, decoded.warnings)]).to_pylist()[0]
    return row


def audio_columns(decoded: Decoded) -> Columns:
    return {name: getattr(decoded, name) for name in ("duration_s", "sample_rate", "channels")}


def hit_columns(method: Transcriber, analysis: Analysis) -> Columns:
    """The hits, as `Hits`, and the columns that go with them."""
    recording, hits = analysis.recording, method.classify(analysis)
    presence = drum_presence(method.activations(recording), recording.duration_s)
    return {
        "hits": hits,
        "articulations": hits.articulation_names,
        "has_drums": presence.has_drums,
        "drum_level_db": presence.level_db,
        "analyzer": hits_analyzer(method),
    }


def rhythm_columns(
    method: Transcriber,
    recording: Recording,
    earlier: Mapping[str, Any],
    bpm_range: BpmRange | None,
) -> Columns:
    """The columns from `bpm` on, and the whole `analyzer`. `earlier` has the `hit_columns`."""
    from ..descriptors.describe import describe

    hits = earlier["hits"] if earlier["has_drums"] else Hits.of([])
    columns = describe(recording, method.activations(recording), hits, bpm_range)
    return columns | {"analyzer": f"{earlier['analyzer']} {rhythm_analyzer(bpm_range)}"}


def file_row(
    source: str,
    info: FileInfo | None,
    columns: Mapping[str, Any],
    warnings: Sequence[str],
    error: str | None = None,
    transient: bool = False,
) -> Columns:
    """Every column. The file's own replace any in `columns`, which may be those of a copy."""
    return complete_row(
        {
            "analyzed_at": datetime.now(UTC),
            **columns,
            "source": source,
            "source_bytes": None,
            "status": "ok" if error is None else "failed",
            "error": error,
            "warnings": list(dict.fromkeys(warnings)),
            "size": info.size if info else None,
            "mtime_ns": stored_time(info.modified_ns) if info else None,
            "transient": transient,
        }
    )
