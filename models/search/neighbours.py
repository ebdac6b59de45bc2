"""Find the rows with the largest inner products: exactly among few, through Faiss among many.

A large set gets an inverted file of 8-bit codes. It is quick to build, is read in place from a
mapped file, and its candidates are scored again from the true vectors.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints, chunks

EXACT_ROWS = 10_000
"""Up to this many rows, comparing them all is as quick as an index."""

Bytes = NDArray[np.uint8]

_TRAINING_ROWS_A_LIST = 40
_FIRST_PROBES = 32
_WIDENING = 4
_SETTLED_SHARE = 0.85


def _faiss() -> Any:
    """Imported late, since a small catalogue needs none of it. Its type stubs are incomplete."""
    import faiss

    return faiss


def build_inverted_file(vectors: Floats, usable: Bools) -> Bytes:
    """A serialized index of the usable rows of (rows, width) vectors."""
    faiss = _faiss()
    rows = np.flatnonzero(usable)
    lists = round(np.sqrt(len(rows)))
    index = faiss.index_factory(vectors.shape[1], f"IVF{lists},SQ8", faiss.METRIC_INNER_PRODUCT)
    index.cp.niter = 8
    index.cp.min_points_per_centroid = 1
    index.train(
        vectors[np.random.default_rng(0).permutation(rows)[: _TRAINING_ROWS_A_LIST * lists]]
    )
    for chunk in chunks(len(rows), 2**16):
        index.add_with_ids(vectors[rows[chunk.read]], rows[chunk.read])
    data: Bytes = faiss.serialize_index(index)
    return data


class InvertedFile:
    """An index that reads its serialized bytes in place. Threads may share it."""

    def __init__(self, data: Bytes) -> None:
        faiss = _faiss()
        self.data = data
        self._index = faiss.read_index(faiss.ZeroCopyIOReader(faiss.swig_ptr(data), len(data)))

    def candidates(self, queries: Floats, count: int, allowed: Bools, *, thorough: bool) -> Ints:
        """About the best `count` allowed rows for each query, with -1 where there are fewer.

        The search widens until it has found enough. A thorough one goes on until widening finds
        little that is new, so it is accurate even where the vectors don't cluster.
        """
        faiss = _faiss()
        bits = np.packbits(allowed, bitorder="little")
        selector = faiss.IDSelectorBitmap(len(bits), faiss.swig_ptr(bits))
        found = np.full((len(queries), count), -1)
        open_ = np.arange(len(queries))
        probes = _FIRST_PROBES
        while len(open_):
            options = faiss.SearchParametersIVF(nprobe=probes, sel=selector)
            rows = self._index.search(queries[open_], count, params=options)[1]
            best = slice(0, count // 3)
            both = np.sort(np.hstack([rows[:, best], found[open_, best]]))
            kept = ((both[:, 1:] == both[:, :-1]) & (both[:, 1:] >= 0)).sum(axis=1)
            found[open_] = rows
            if probes >= self._index.nlist:
                break
            open_ = open_[(rows[:, -1] < 0) | (thorough & (kept < _SETTLED_SHARE * best.stop))]
            probes *= _WIDENING
        return found


def exact_candidates(vectors: Floats, queries: Floats, count: int, allowed: Bools) -> Ints:
    """The best `count` allowed rows for each query, or all of them, in no order."""
    rows = np.flatnonzero(allowed)
    if len(rows) <= count:
        return np.tile(rows, (len(queries), 1))
    best = np.argpartition(queries @ vectors[rows].T, -count, axis=1)[:, -count:]
    found: Ints = rows[best]
    return found
