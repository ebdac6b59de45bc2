"""Bring the search index up to date with the catalogue, reading as little as can be."""

import hashlib
import logging
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..catalogue.ledger import Ledger
from ..catalogue.reader import Catalogue
from ..catalogue.shards import ShardFolder
from ..io.storage import is_url
from .index_folder import Index, IndexFolder, Piece
from .neighbours import EXACT_ROWS
from .segment import build_segment, shard_key

_LOG = logging.getLogger(__name__)

_MOST_KEPT_PIECES = 4
_LEAST_LIVE_SHARE = 0.5
_SLOW_ROWS = 100_000


def current_index(catalogue: Catalogue) -> Index:
    """The catalogue's index, which is updated and saved first if it has fallen behind."""
    folders = _folders(catalogue.location)
    for folder in folders:
        if (saved := folder.load()) and saved.version == catalogue.version:
            return saved
    home = next((folder for folder in folders if folder.is_writable()), None)
    earlier = home.load() if home else None
    while True:
        try:
            index = _updated(catalogue, earlier)
            break
        except FileNotFoundError:
            # A job has merged a shard away.
            if not catalogue.refresh():
                raise
    if home is None:
        return index
    try:
        home.save(index, earlier)
    except OSError as error:
        _LOG.warning("The search index could not be saved, and will be built again: %s", error)
        return index
    # Mapped files take less memory than what was just built.
    saved = home.load()
    return saved if saved and saved.version == index.version else index


def _folders(location: str) -> list[IndexFolder]:
    """Beside the tracks if that may be; else in the user's cache."""
    paths = [] if is_url(location) else [Path(location, "search")]
    with suppress(RuntimeError):  # A service's user may have no home.
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        digest = hashlib.sha256(os.fsencode(location)).hexdigest()[:16]
        paths.append(cache / "drumbeam" / "search" / digest)
    return [IndexFolder(path) for path in paths]


def _updated(catalogue: Catalogue, earlier: Index | None) -> Index:
    """Keep the large segments that are mostly still true, and put all else in one new one."""
    folder = ShardFolder(catalogue.location, catalogue.storage)
    ledger = Ledger(folder, catalogue.shards)
    counts = {shard_key(shard): live for shard, live in ledger.by_shard(ledger.counts)}

    def renewed(piece: Piece) -> Piece:
        shards = piece.segment.shards
        live = [counts.get(key, np.zeros(rows, bool)) for key, rows in shards.items()]
        return replace(piece, live=np.concatenate(live))

    kept = [
        piece
        for piece in map(renewed, earlier.pieces if earlier else [])
        if piece.live.sum() > max(EXACT_ROWS, _LEAST_LIVE_SHARE * len(piece.live))
    ]
    kept.sort(key=lambda piece: -piece.live.sum())
    covered = {key for piece in kept for key in piece.segment.shards}
    if counts.keys() - covered:
        kept = kept[:_MOST_KEPT_PIECES]
        covered = {key for piece in kept for key in piece.segment.shards}
    if shards := [shard for shard in catalogue.shards if shard_key(shard) not in covered]:
        live = np.concatenate([counts[shard_key(shard)] for shard in shards])
        if len(live) >= _SLOW_ROWS:
            _LOG.warning(
                "Adding %s tracks to the search index; this is done once", f"{len(live):,}"
            )
        kept.append(Piece(build_segment(folder, shards, len(live)), live))
    return Index(catalogue.version, kept)
