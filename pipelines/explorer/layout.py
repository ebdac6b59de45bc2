"""Lay vectors out on a plane, with like ones together.

t-SNE places at most a thousand landmarks, and every other vector goes among its nearest ones.
"""

from dataclasses import dataclass

import numpy as np

from ...models.core.arrays import Floats, chunks

LANDMARKS = 1000

_NEAREST = 4
_PERPLEXITY = 30
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Layout:
    """Unit vectors, (landmarks, dimensions), and their places, (landmarks, 2), from 0 to 1."""

    vectors: Floats
    places: Floats

    @classmethod
    def fit(cls, vectors: Floats) -> "Layout":
        """Lay out the first `LANDMARKS` of one or more unit vectors."""
        vectors = np.unique(vectors[:LANDMARKS].round(4), axis=0)
        if len(vectors) <= 3:
            places = np.array([[0, 0], [1, 0], [0.5, 1]])[: len(vectors)]
        else:
            from sklearn.manifold import TSNE

            perplexity = min(_PERPLEXITY, (len(vectors) - 1) / 3)
            places = TSNE(perplexity=perplexity, max_iter=500, random_state=0).fit_transform(
                vectors
            )
        centred = places - (places.min(axis=0) + places.max(axis=0)) / 2
        return cls(vectors, 0.5 + centred / np.maximum(np.ptp(places, axis=0), 1e-9))

    def place(self, vectors: Floats) -> Floats:
        """The places of any unit vectors, as (vectors, 2)."""
        count = min(_NEAREST, len(self.vectors))
        places = np.empty((len(vectors), 2))
        for chunk in chunks(len(vectors), _ROWS_AT_ONCE):
            distances = np.maximum(1 - vectors[chunk.read] @ self.vectors.T, 1e-5)
            nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
            weights = np.take_along_axis(distances, nearest, axis=1) ** -2.0
            # A plain mean would strand a track in the gap between two far clusters.
            around = self.places[nearest]
            best = around[np.arange(len(around)), weights.argmax(axis=1)]
            weights = weights / (1 + (np.linalg.norm(around - best[:, None], axis=2) / 0.1) ** 4)
            places[chunk.read] = np.einsum("vn,vnp->vp", weights, around) / weights.sum(1)[:, None]
        return places
