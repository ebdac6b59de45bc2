"""The map of a collection, by its drums' rhythm or sound, or by the whole mix."""

import threading
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.catalogue.reader import Catalogue
from ...models.core.arrays import Bools, Floats, Ints
from ...models.descriptors.vectors import DIMENSIONS
from ...models.search.outdated import outdated_rows
from .collection import Collection
from .layout import LANDMARKS, Layout

MapKind = Literal["rhythm", "sound", "mix"]

MOST_POINTS = 4000
_LEAST_KEPT_SHARE = 0.75


class DrumMap:
    """Points for one kind of vector. They stay where they are while a catalogue changes little."""

    def __init__(self, catalogue: Catalogue, kind: MapKind) -> None:
        self._catalogue, self._column = catalogue, f"{kind}_vector"
        self._lock = threading.Lock()
        self._layout: Layout | None = None
        self._landmarks: set[bytes] = set()
        self._version, self._outdated = "", 0
        self._rows: Ints = np.zeros(0, np.int64)
        self._places: Floats = np.zeros((0, 2))

    def points(self, collection: Collection, passing: Bools) -> dict[str, Any]:
        """A sample of the tracks that pass, and as a background one of those that don't."""
        with self._lock:
            if self._version != collection.version:
                self._rows, vectors, self._outdated = self._vectors(collection)
                self._places = self._place(vectors).round(4)
                self._version = collection.version
            rows, places = self._rows, self._places
        shown = np.flatnonzero(passing[rows])
        hidden = np.flatnonzero(~passing[rows[:MOST_POINTS]])
        tracks = collection.tracks.select(["track_id", "name", "style"])
        pairs = zip(tracks.take(rows[shown[:MOST_POINTS]]).to_pylist(), shown, strict=False)
        return {
            "total": len(shown),
            "outdated": self._outdated,
            "points": [track | {"x": places[n, 0], "y": places[n, 1]} for track, n in pairs],
            "others": [{"x": x, "y": y} for x, y in places[hidden].tolist()],
        }

    def _vectors(self, collection: Collection) -> tuple[Ints, Floats, int]:
        """The rows that have a vector, their vectors, and how many of them are outdated."""
        table = self._catalogue.read(["track_id", "analyzer", self._column])
        rows = pc.index_in(table["track_id"], collection.tracks["track_id"].combine_chunks())
        whole = pc.equal(pc.list_value_length(table[self._column]), DIMENSIONS)
        table = table.append_column("row", rows).filter(pc.and_(whole, pc.is_valid(rows)))
        # Ids are hashes, so their order is a shuffle.
        order = pc.sort_indices(table["track_id"]).to_numpy()
        values = pc.list_flatten(table[self._column]).fill_null(pa.scalar(0, pa.float32()))
        vectors = values.to_numpy().reshape(-1, DIMENSIONS)[order]
        outdated = outdated_rows(table["analyzer"].combine_chunks().dictionary_encode())
        return table["row"].to_numpy()[order], vectors, int(outdated.sum())

    def _place(self, vectors: Floats) -> Floats:
        if len(vectors) == 0:
            return np.zeros((0, 2))
        landmarks = {vector.tobytes() for vector in vectors[:LANDMARKS]}
        kept = len(landmarks & self._landmarks) / len(landmarks)
        if self._layout is None or kept < _LEAST_KEPT_SHARE:
            self._layout, self._landmarks = Layout.fit(vectors), landmarks
        return self._layout.place(vectors)
