"""Count tracks by style or genre, as the filters read those columns."""

from typing import Any

import numpy as np
import pyarrow as pa

from ...models.catalogue.genres import genre_key, genres_in, tag_keys
from ...models.core.arrays import Bools, Ints
from ...models.search.filters import Names

_MOST_NAMES = 200


class Facet:
    """The names in a column of tags. A tag may list several, and a name has several spellings."""

    def __init__(self, column: pa.ChunkedArray) -> None:
        encoded = column.combine_chunks().dictionary_encode()
        tags: list[str] = encoded.dictionary.to_pylist()
        self._tags = len(tags)
        self._tag_of_row: Ints = encoded.indices.fill_null(len(tags)).to_numpy()
        self._numbers: dict[str, int] = {}
        self._spellings: dict[str, str] = {}
        pairs = []
        # The commonest tag comes first, and so gives a name its spelling.
        for tag in np.argsort(-self._by_tag(slice(None)), kind="stable"):
            for name in genres_in(tags[tag]):
                self._spellings.setdefault(genre_key(name), name)
            for key in tag_keys(tags[tag]):
                pairs.append((tag, self._numbers.setdefault(key, len(self._numbers))))
        self._pairs = np.array(pairs, np.int64).reshape(-1, 2).T

    def _by_tag(self, among: Bools | slice) -> Ints:
        return np.bincount(self._tag_of_row[among], minlength=self._tags + 1)[:-1]

    def counts(self, among: Bools | slice, chosen: Names = None) -> list[dict[str, Any]]:
        """How many of some rows each name's filter passes, most first.

        The `chosen` names are always listed, and keep their own spelling.
        """
        tags, keys = self._pairs
        by_key = np.bincount(keys, self._by_tag(among)[tags]).astype(np.int64).tolist()
        tracks = dict(zip(self._numbers, by_key, strict=True))
        names = [chosen] if isinstance(chosen, str) else chosen or []
        wanted = {genre_key(name): name for name in names}
        others = sorted(
            (-tracks[key], name)
            for key, name in self._spellings.items()
            if tracks[key] and key not in wanted
        )
        pairs = [(-tracks.get(key, 0), name) for key, name in wanted.items()]
        return [
            {"name": name, "tracks": -less} for less, name in sorted(pairs + others[:_MOST_NAMES])
        ]
