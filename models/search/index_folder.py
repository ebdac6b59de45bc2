"""Keep a search index on disk.

A segment's files are written whole under a new name and never change. `manifest.json`, which names
them, is replaced last. So readers need no lock, and a writer may die at any moment. Whatever can't
be read counts as missing, and is made again from the catalogue.
"""

import base64
import json
import os
import secrets
import time
import zlib
from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.arrays import Bools
from ..io.storage import LOCAL
from .neighbours import Bytes, InvertedFile
from .segment import SPANS, Segment

_FORMAT = 3
_MANIFEST = "manifest.json"
_PREFIX = "segment-"
# A younger file that no manifest names may belong to a writer that is still at work.
_ORPHAN_AGE_S = 3600


@dataclass(frozen=True, eq=False)
class Piece:
    """A segment, which of its rows count, and its name in the folder if it has been saved."""

    segment: Segment
    live: Bools
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Index:
    """The index of one version of a catalogue."""

    version: str
    pieces: Sequence[Piece]


@dataclass(frozen=True)
class IndexFolder:
    """One place where an index may be kept."""

    path: Path

    def load(self) -> Index | None:
        """The index that was saved last, mapped into memory."""
        try:
            manifest = json.loads((self.path / _MANIFEST).read_bytes())
            if manifest["format"] != _FORMAT:
                return None
            return Index(manifest["version"], [self._piece(entry) for entry in manifest["pieces"]])
        except (OSError, ValueError, LookupError, TypeError, RuntimeError, zlib.error):
            return None

    def _piece(self, entry: dict[str, Any]) -> Piece:
        files = {}
        for kind, mark in entry["files"].items():
            files[kind] = np.memmap(self.path / f"{entry['name']}.{kind}", np.uint8, "r")
            if _mark(files[kind]) != mark:
                raise ValueError("the file is damaged")
        rows = pa.ipc.open_file(pa.py_buffer(files["rows"])).get_batch(0)
        inverted = {by: InvertedFile(files[by]) for by in SPANS if by in files}
        live = np.frombuffer(zlib.decompress(base64.b64decode(entry["live"])), np.uint8)
        segment = Segment(entry["shards"], rows, inverted)
        return Piece(segment, np.unpackbits(live, count=len(rows)).view(bool), entry["name"])

    def is_writable(self) -> bool:
        with suppress(OSError):
            self.path.mkdir(parents=True, exist_ok=True)
        return self.path.is_dir() and os.access(self.path, os.W_OK)

    def save(self, index: Index, earlier: Index | None) -> None:
        """Write what is new since `earlier`, the index that this folder held, and drop the old."""
        names = [piece.name or f"{_PREFIX}{secrets.token_hex(8)}" for piece in index.pieces]
        held = {piece.name for piece in earlier.pieces} if earlier else set()
        try:
            entries = [self._entry(*pair) for pair in zip(names, index.pieces, strict=True)]
            manifest = {"format": _FORMAT, "version": index.version, "pieces": entries}
            LOCAL.write(str(self.path / _MANIFEST), json.dumps(manifest).encode())
        except OSError:
            self._remove(dropped=set(names) - held, kept=held)
            raise
        self._remove(dropped=held - set(names), kept=set(names))

    def _entry(self, name: str, piece: Piece) -> dict[str, Any]:
        segment = piece.segment
        paths = {kind: str(self.path / f"{name}.{kind}") for kind in ["rows", *segment.inverted]}
        if piece.name is None:
            with (
                LOCAL.publish(paths["rows"]) as file,
                pa.ipc.new_file(file, segment.rows.schema) as writer,
            ):
                writer.write_batch(segment.rows)
            for by, inverted in segment.inverted.items():
                with LOCAL.publish(paths[by]) as file:
                    file.write(inverted.data.data)
        return {
            "name": name,
            "shards": dict(segment.shards),
            "files": {kind: _mark(np.memmap(path, np.uint8, "r")) for kind, path in paths.items()},
            "live": base64.b64encode(zlib.compress(np.packbits(piece.live).data)).decode(),
        }

    def _remove(self, *, dropped: Set[str | None], kept: Set[str | None]) -> None:
        for path in [*self.path.glob(f"{_PREFIX}*"), *self.path.glob(".*.partial")]:
            with suppress(OSError):
                orphan = time.time() - path.stat().st_mtime > _ORPHAN_AGE_S
                if path.stem in dropped or (orphan and path.stem not in kept):
                    path.unlink()


def _mark(data: Bytes) -> list[int]:
    """A file's size, and a checksum of its two ends. Reading all of it would slow every search."""
    return [len(data), zlib.crc32(data[: 2**20].data), zlib.crc32(data[-(2**20) :].data)]
