"""Learn a collection's genres from its drums and mixes, and predict those that are missing."""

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
from ..core.arrays import Ints, chunks
from ..core.errors import DrumbeamError, UsageError
from ..descriptors.vectors import vectors_version, vectors_version_in
from ..io.storage import LOCAL, Storage, join
from ..weights import weights_path
from .genre_model import GenreModel, learn
from .label_file import read_labels
from .shipped_model import WEIGHTS, ShippedModel
from .views import COLUMNS, Views, forget_vectors, joined, taken, views_of

TAGS_SCHEMA = pa.schema(
    {
        "track_id": pa.string(),
        "source": pa.string(),
        "predicted_genre": pa.string(),
        "confidence": pa.float32(),
    },
    metadata={FORMAT_KEY: "1"},
)

_NAMES = ["track_id", "source", "genre", "artist", "album", "fingerprint", "analyzer"]
_NOBODY = {"", "unknown", "unknownartist", "unknownalbum", "various", "variousartists", "va"}


@dataclass(frozen=True, eq=False)
class TagReport:
    """What `tag` learned and wrote. The figures are cross-validated on what was learned from."""

    model: str
    """`own` if it was learned from this catalogue, or `shipped` if that has too few tags."""
    accuracy: float
    drums_accuracy: float
    """The accuracy from the drums alone."""
    mix_accuracy: float
    """The accuracy from the mix vector alone."""
    macro_f: float
    baseline: float
    """The accuracy of always guessing the commonest genre."""
    kept_apart: str
    """`artists`, `albums`, `tracks` or `halves`: none was both learned from and tested on."""
    genres: dict[str, int]
    """The genres learned, commonest first, with their numbers of tracks."""
    rare_genres: dict[str, int]
    """The catalogue's genres that were not learned, for lack of tracks."""
    without_drums: int
    """Tracks that were passed over because they have neither drums nor a mix vector."""
    outdated: int
    """Tracks whose vectors are of other models. The shipped model passes them over."""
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

    Unless two genres have `min_tracks` tags each, the shipped model answers. The predictions
    replace `CATALOGUE/tags/`. Nothing else is written.
    """
    if min_tracks < 2:
        raise UsageError(f"a genre can't be learned and tested on {min_tracks} track; ask for 2")
    opened = Catalogue(catalogue, storage)
    names, views = _read(opened)
    described = views["presence"][:, 0].astype(bool) | np.isfinite(views["mix"][:, 0])
    unmatched: list[str] = []
    if labels is None:
        given = {n: found[0] for n, tag in enumerate(names["genre"]) if (found := genres_in(tag))}
    else:
        from_file = read_labels(Path(labels), names["track_id"], names["source"])
        given, unmatched = from_file.labels, from_file.unmatched
    members = _by_genre({row: label for row, label in given.items() if described[row]})
    common = {genre: rows for genre, rows in members.items() if len(rows) >= min_tracks}
    missing = described.copy()
    missing[list(given)] = False
    marks = {analyzer: vectors_version_in(analyzer) for analyzer in set(names["analyzer"])}
    versions = np.array([marks[analyzer] for analyzer in names["analyzer"]])

    model: GenreModel | ShippedModel
    if own := len(common) >= 2:
        known = np.concatenate(list(common.values()))
        classes = np.repeat(np.arange(len(common)), [len(rows) for rows in common.values()])
        outdated = described & (versions != Counter(versions[known]).most_common(1)[0][0])
        forget_vectors(views, outdated)
        model, scores, kept_apart = learn(taken(views, known), classes, _groupings(names, known))
        genres = {genre: len(rows) for genre, rows in common.items()}
    elif labels is not None:
        raise DrumbeamError(
            f"{labels}: learning needs two labels that each have {min_tracks} tracks, and this "
            f"gives {len(common)}; label more tracks"
        )
    else:
        model = ShippedModel.load(weights_path(WEIGHTS))
        scores, kept_apart, genres, common = model.scores, "halves", dict(model.genres), {}
        readable = (versions == model.vectors_version) & np.isfinite(views["mix"][:, 0])
        outdated = described & ~readable
        if outdated.any() and not readable.any():
            raise _no_readable_vectors(opened.location, model)
        missing &= readable

    predictions = _predictions(model, list(genres), names, views, np.flatnonzero(missing))
    path = join(opened.location, "tags", "tags.parquet")
    with storage.publish(path, staging=ShardFolder(opened.location).staging) as file:
        pq.write_table(predictions, file, compression="zstd")
    return TagReport(
        model="own" if own else "shipped",
        **vars(scores),
        kept_apart=kept_apart,
        genres=genres,
        rare_genres={genre: len(rows) for genre, rows in members.items() if genre not in common},
        without_drums=int(np.count_nonzero(~described)),
        outdated=int(np.count_nonzero(outdated)),
        unmatched=unmatched,
        predictions=predictions,
        path=path,
    )


def _no_readable_vectors(location: str, model: ShippedModel) -> DrumbeamError:
    current = model.vectors_version == vectors_version()
    remedy = "`drumbeam index --refresh`" if current else "`drumbeam train genre` for your vectors"
    return DrumbeamError(
        f"{location}: there are too few tags to learn two genres, and the shipped genre model "
        f"can't read the vectors of other models; tag more tracks, or run {remedy}"
    )


def _predictions(
    model: GenreModel | ShippedModel,
    genres: Sequence[str],
    names: Mapping[str, Sequence[Any]],
    views: Views,
    rows: Ints,
) -> pa.Table:
    guesses, confidences = [], []
    for chunk in chunks(len(rows), 2**14):
        best, sureness = model.predict(taken(views, rows[chunk.read]))
        guesses += [genres[number] for number in best]
        confidences += sureness.tolist()
    identities = [[names[column][row] for row in rows] for column in ("track_id", "source")]
    return pa.table([*identities, guesses, confidences], schema=TAGS_SCHEMA)


def _read(catalogue: Catalogue) -> tuple[dict[str, list[Any]], Views]:
    """Every track's names and views, in the order of `source`."""
    tables, parts = [], []
    for table in catalogue.batches([*_NAMES, *COLUMNS]):
        tables.append(table.select(_NAMES))
        parts.append(views_of(table))
    if not tables:
        raise DrumbeamError(f"{catalogue.location}: the catalogue has no tracks; index some first")
    names = pa.concat_tables(tables)
    # The shards' order depends on how the job ran, and the result must not.
    order = pc.sort_indices(names, [("source", "ascending"), ("track_id", "ascending")]).to_numpy()
    return names.take(order).to_pydict(), taken(joined(parts), order)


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
