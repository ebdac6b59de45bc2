"""The columns of the `tracks` table. docs/catalogue.md defines each.

A release that adds a column raises `FORMAT_VERSION`, so that an older one never merges shards
and drops what it does not know. No column is ever removed, renamed or given another type.
"""

import pyarrow as pa

from ..core.hits import DRUMS

FORMAT_VERSION = 2
FORMAT_KEY = b"drumbeam.format_version"

_HIT = pa.struct(
    {"time": pa.float64(), "drum": pa.string(), "velocity": pa.int16(), "confidence": pa.float32()}
)
_SPANS = pa.list_(pa.struct({"start": pa.float64(), "end": pa.float64()}))
_FOR_EACH_DRUM = pa.struct(dict.fromkeys(DRUMS, pa.float32()))

SCHEMA = pa.schema(
    {
        "track_id": pa.string(),
        "source": pa.string(),
        "status": pa.string(),
        "error": pa.string(),
        "warnings": pa.list_(pa.string()),
        "analyzer": pa.string(),
        "title": pa.string(),
        "artist": pa.string(),
        "album": pa.string(),
        "genre": pa.string(),
        "duration_s": pa.float64(),
        "sample_rate": pa.int32(),
        "channels": pa.int32(),
        "hits": pa.list_(_HIT),
        "has_drums": pa.bool_(),
        "drum_level_db": pa.float32(),
        "bpm": pa.float32(),
        "bpm_confidence": pa.float32(),
        "beats": pa.list_(pa.float64()),
        "downbeats": pa.list_(pa.float64()),
        "beats_per_bar": pa.int32(),
        "pattern": pa.struct(dict.fromkeys(DRUMS, pa.list_(pa.float32()))),
        "swing": pa.float32(),
        "syncopation": pa.float32(),
        "density": pa.float32(),
        "drum_density": _FOR_EACH_DRUM,
        "drum_share": _FOR_EACH_DRUM,
        "backbeat": pa.float32(),
        "timing_ms": pa.float32(),
        "steadiness": pa.float32(),
        "dynamics": pa.float32(),
        "variation": pa.float32(),
        "fills": _SPANS,
        "breaks": _SPANS,
        "style": pa.string(),
        "style_confidence": pa.float32(),
        "rhythm_vector": pa.list_(pa.float32()),
        "sound_vector": pa.list_(pa.float32()),
        "source_bytes": pa.binary(),
        "size": pa.int64(),
        "mtime_ns": pa.int64(),
        "fingerprint": pa.string(),
        "transient": pa.bool_(),
        "articulations": pa.list_(pa.string()),
        "mix_vector": pa.list_(pa.float32()),
        "year": pa.int32(),
        "isrc": pa.string(),
        "musicbrainz_id": pa.string(),
        "tagged_bpm": pa.float32(),
        "start_s": pa.float64(),
        "analyzed_at": pa.timestamp("us", "UTC"),
    },
    metadata={FORMAT_KEY: str(FORMAT_VERSION)},
)
