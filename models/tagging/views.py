"""What a genre is learned from: a track's columns, as several views that are modelled apart."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from ..core.arrays import Bools, Floats, Ints
from ..descriptors import features
from ..descriptors.vectors import vector_matrix

DRUM_VIEWS = ("presence", "rhythm", "sound")
MIX_VIEWS = ("mix",)
VECTORS = ("rhythm_vector", "sound_vector", "mix_vector")
COLUMNS = tuple(
    dict.fromkeys([*features.COLUMNS, *VECTORS, "articulations", "drum_level_db", "bpm_confidence"])
)
"""The columns that are read."""

Views = Mapping[str, Floats]
"""Each view's (tracks, features), with NaN for what is unknown."""


def views_of(table: pa.Table) -> Views:
    """The views of some rows."""
    vectors = {name: vector_matrix(table[name]) for name in VECTORS}
    has_drums = vectors["rhythm_vector"].any(axis=1)
    for matrix in vectors.values():
        matrix[~matrix.any(axis=1)] = np.nan
    rows = table.select(features.COLUMNS).drop_columns("rhythm_vector").to_pylist()
    lists = zip(vectors["rhythm_vector"], table["articulations"].to_numpy(), strict=True)
    descriptors = [
        features.descriptors_of(row | {"rhythm_vector": vector, "articulations": names})
        for row, (vector, names) in zip(rows, lists, strict=True)
    ]
    rhythm = np.column_stack([descriptors, table["drum_level_db"].to_numpy().clip(-30, 15)])
    rhythm[~has_drums] = np.nan
    mix = np.column_stack([vectors["mix_vector"], table["bpm_confidence"].fill_null(0).to_numpy()])
    mix[np.isnan(mix[:, 0])] = np.nan
    presence = np.reshape(has_drums, (-1, 1))
    views = {"presence": presence, "rhythm": rhythm, "sound": vectors["sound_vector"], "mix": mix}
    return {name: values.astype(np.float32) for name, values in views.items()}


def forget_vectors(views: Views, tracks: Bools) -> None:
    """Make the vectors of some tracks unknown, and keep their groove."""
    views["sound"][tracks] = views["mix"][tracks] = np.nan
    views["rhythm"][tracks, features.RHYTHM_VECTOR] = np.nan


def taken(views: Views, tracks: Bools | Ints) -> Views:
    """The views of some of the tracks."""
    return {name: values[tracks] for name, values in views.items()}


def joined(parts: Sequence[Views]) -> Views:
    """The views of several sets of tracks, one after the other."""
    return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
