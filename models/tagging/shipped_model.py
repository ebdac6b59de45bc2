"""The genre model that ships, for a catalogue with too few tags to learn from.

Its confidence falls in two ways on what it has not learned. Some classes, such as speech, only take
probability from the genres. And it is scaled down for a mix that lies far from every genre.
"""

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.odds import expit
from ..descriptors.discriminants import Discriminant
from ..weights.archive import load_arrays, save_arrays
from .genre_model import GenreModel, Scores
from .views import DRUM_VIEWS, MIX_VIEWS, Views

WEIGHTS = "genre.npz"

# Familiarity goes from 0.73 to 0.27 within this share of the reach, to each side of it.
_EDGE_SHARE = 0.07


@dataclass(frozen=True, eq=False)
class Extent:
    """Where the genres lie in the view of the mix."""

    whitening: Floats
    centres: Floats
    """(genres, features), whitened."""
    reach: float = np.inf
    """The distance at which a track is as likely to be of no known genre as of one."""

    def distances(self, views: Views) -> Floats:
        """Each track's squared Mahalanobis distance from the nearest genre."""
        offsets = (views["mix"] @ self.whitening)[:, None] - self.centres
        nearest: Floats = np.square(offsets).sum(axis=2).min(axis=1)
        return nearest

    def familiarity(self, views: Views) -> Floats:
        """(tracks,), 0 to 1."""
        return expit((1 - self.distances(views) / self.reach) / _EDGE_SHARE)


@dataclass(frozen=True, eq=False)
class ShippedModel:
    """The first classes of `model` are the `genres`. Any others are never predicted."""

    model: GenreModel
    extent: Extent
    genres: Mapping[str, int]
    """Each genre, with the number of tracks that it was learned from."""
    scores: Scores
    vectors_version: str
    """That of the only vectors which it can read."""

    def predict(self, views: Views) -> tuple[Ints, Floats]:
        """Each track's place in `genres`, and the confidence. Every track needs a mix vector."""
        probabilities = self.model.probabilities(views)[:, : len(self.genres)]
        confidences = probabilities.max(axis=1) * self.extent.familiarity(views)
        return probabilities.argmax(axis=1), confidences

    def save(self, path: Path) -> None:
        arrays = asdict(self.extent) | {
            "log_priors": self.model.log_priors,
            "sharpness": self.model.sharpness,
            "genres": list(self.genres),
            "tracks": list(self.genres.values()),
            "scores": astuple(self.scores),
            "vectors_version": self.vectors_version,
        }
        for name, discriminant in self.model.discriminants.items():
            arrays |= discriminant.arrays(name)
        save_arrays(path, arrays)

    @classmethod
    def load(cls, path: Path) -> "ShippedModel":
        arrays = load_arrays(path)
        views = {name: Discriminant.from_arrays(arrays, name) for name in DRUM_VIEWS + MIX_VIEWS}
        return cls(
            GenreModel(views, arrays["log_priors"], float(arrays["sharpness"])),
            Extent(arrays["whitening"], arrays["centres"], float(arrays["reach"])),
            dict(zip(arrays["genres"].tolist(), arrays["tracks"].tolist(), strict=True)),
            Scores(*arrays["scores"].tolist()),
            str(arrays["vectors_version"]),
        )
