"""Learn a collection's genres from its drums, and predict those that are missing."""

import os
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..catalogue.genres import genre_key, genres_in
from ..catalogue.reader import Catalogue
from ..catalogue.schema import FORMAT_KEY
from ..catalogue.shards import ShardFolder
from ..core.arrays import Bools, Floats, Ints, chunks
from ..core.errors import DrumbeamError, UsageError
from ..descriptors.features import COLUMNS, descriptors_of
from ..descriptors.vectors import vector_matrix
from ..io.storage import LOCAL, Storage, join
from .genre_model import learn
from .label_file import read_labels

TAGS_SCHEMA = pa.schema(
    {
        "track_id": pa.string(),
        "source": pa.string(),
        "predicted_genre": pa.string(),
        "confidence": pa.float32(),
    },
    metadata={FORMAT_KEY: "1"},
)

_NAMES = ["track_id", "source", "genre", "artist", "album", "fingerprint"]
_NOBODY = {"", "unknown", "unknownartist", "unknownalbum", "various", "variousartists", "va"}


@dataclass(frozen=True, eq=False)
class TagReport:
    """What `tag` learned and wrote. The figures are cross-validated."""

    accuracy: float
    macro_f: float
    baseline: float
    """The accuracy of always guessing the commonest genre."""
    kept_apart: str
    """`artists`, `albums` or `tracks`: none of these was both learned from and tested on."""
    genres: dict[str, int]
    """The genres learned, commonest first, with their numbers of tracks."""
    rare_genres: dict[str, int]
    """The genres with too few tracks to learn."""
    without_drums: int
    """Tracks that were passed over because they have no drums, or failed."""
    unmatched: list[str]
    """The lines of the label file that named no track."""
    predictions: pa.Table
    path: str
    """Where the predictions were written."""


def tag(
    catalogue: str | os.PathLike[str],
    *,
    labels: str | os.PathLike[str] | None = None,
    min_tracks: int = 3,
    storage: Storage = LOCAL,
) -> TagReport:
    """Learn the genre tags, or the labels of a CSV file, and predict them for the other tracks.

    The predictions replace `CATALOGUE/tags/`. Nothing else is written.
    """
    if min_tracks < 2:
        raise UsageError(f"a genre can't be learned and tested on {min_tracks} track; ask for 2")
    opened = Catalogue(catalogue, storage)
    names, features, described = _read(opened)
    unmatched: list[str] = []
    if labels is None:
        given = {n: found[0] for n, tag in enumerate(names["genre"]) if (found := genres_in(tag))}
    else:
        from_file = read_labels(Path(labels), names["track_id"], names["source"])
        given, unmatched = from_file.labels, from_file.unmatched

    members = _by_genre({row: label for row, label in given.items() if described[row]})
    common = {genre: rows for genre, rows in members.items() if len(rows) >= min_tracks}
    if len(common) < 2:
        raise DrumbeamError(
            f"{opened.location}: learning needs two genres that each have {min_tracks} tracks with "
            f"drums, and the tags give {len(common)}; tag more tracks, or give a file of labels"
        )
    known = np.concatenate(list(common.values()))
    classes = np.repeat(np.arange(len(common)), [len(rows) for rows in common.values()])
    model = learn(features[known], classes, _groupings(names, known))

    missing = [int(row) for row in np.flatnonzero(described) if row not in given]
    genres, guesses, confidences = list(common), [], []
    for chunk in chunks(len(missing), 2**14):
        chances = model.chances(features[missing[chunk.read]])
        guesses += [genres[best] for best in chances.argmax(axis=1)]
        confidences += chances.max(axis=1).tolist()
    identities = [[names[column][row] for row in missing] for column in ("track_id", "source")]
    predictions = pa.table([*identities, guesses, confidences], schema=TAGS_SCHEMA)
    predictions = predictions.sort_by("source")
    path = join(opened.location, "tags", "tags.parquet")
    with storage.publish(path, staging=ShardFolder(opened.location).staging) as file:
        pq.write_table(predictions, file, compression="zstd")
    return TagReport(
        accuracy=model.accuracy,
        macro_f=model.macro_f,
        baseline=model.baseline,
        kept_apart=model.kept_apart,
        genres={genre: len(rows) for genre, rows in common.items()},
        rare_genres={genre: len(rows) for genre, rows in members.items() if genre not in common},
        without_drums=int(np.count_nonzero(~described)),
        unmatched=unmatched,
        predictions=predictions,
        path=path,
    )


def _read(catalogue: Catalogue) -> tuple[dict[str, list[Any]], Floats, Bools]:
    """Every track's names and features, and whether it has drums, in the order of `source`."""
    tables, blocks, described = [], [], []
    for table in catalogue.batches([*_NAMES, *COLUMNS, "sound_vector", "drum_level_db"]):
        tables.append(table.select(_NAMES))
        rhythm = np.array([descriptors_of(row) for row in table.select(COLUMNS).to_pylist()])
        level_db = table["drum_level_db"].to_numpy().clip(-30, 15)
        blocks.append(np.column_stack([rhythm, vector_matrix(table["sound_vector"]), level_db]))
        described.append(table["rhythm_vector"].is_valid().to_numpy())
    if not tables:
        raise DrumbeamError(f"{catalogue.location}: the catalogue has no tracks; index some first")
    names = pa.concat_tables(tables)
    # The shards' order depends on how the job ran, and the result must not.
    order = pc.sort_indices(names["source"]).to_numpy()
    return names.take(order).to_pydict(), np.vstack(blocks)[order], np.hstack(described)[order]


def _by_genre(labels: Mapping[int, str]) -> dict[str, list[int]]:
    """The rows of each genre, under its commonest spelling, the largest genre first."""
    keys = {label: genre_key(label) or label for label in set(labels.values())}
    members = defaultdict(list)
    for row in sorted(labels):
        members[keys[labels[row]]].append(row)
    return {
        Counter(labels[row] for row in rows).most_common(1)[0][0]: rows
        for rows in sorted(members.values(), key=len, reverse=True)
    }


def _groupings(names: Mapping[str, Sequence[Any]], rows: Ints) -> dict[str, Ints]:
    """Tracks of one artist or album share their drums, and would give each other's genre away."""

    def keys(column: str, fallbacks: Sequence[str]) -> list[str]:
        found = (genre_key(names[column][row] or "") for row in rows)
        pairs = zip(found, fallbacks, strict=True)
        return [fallback if key in _NOBODY else f"{column} {key}" for key, fallback in pairs]

    tracks = [str(names["fingerprint"][row] or names["track_id"][row]) for row in rows]
    albums = keys("album", tracks)
    artists = keys("artist", albums)
    levels = {"artists": artists, "albums": albums, "tracks": tracks}
    # With no such tags, a wider level is the next one under another name.
    narrower = {"artists": albums, "albums": tracks}
    return {
        level: np.unique(groups, return_inverse=True)[1]
        for level, groups in levels.items()
        if groups != narrower.get(level)
    }
