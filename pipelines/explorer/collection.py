"""One state of a catalogue in memory, to be filtered, sorted and counted."""

from functools import cache
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.core.arrays import Bools, Floats, Ints
from ...models.search.filters import Filters, filter_columns
from ...models.search.predicted_genres import predicted_genres
from ...models.search.text import folded
from .facets import Facet
from .summaries import as_json

SortKey = Literal["name", "artist", "bpm", "style", "genre", "swing", "breaks", "duration_s"]

_TEMPO_START_BPM, _TEMPO_STEP_BPM, _TEMPO_BINS = 50, 5, 30


class Collection:
    """The summaries of the tracks that were read, and the files that failed. It never changes."""

    def __init__(self, summaries: pa.Table, predictions: pa.Table, version: str) -> None:
        self.version = version
        is_ok = pc.equal(summaries["status"], "ok")
        self.failures = summaries.select(["source", "error"]).filter(pc.invert(is_ok))
        self.failures = self.failures.sort_by("source")
        tracks = summaries.filter(is_ok).combine_chunks()
        predicted = predicted_genres(tracks, predictions)
        self.tracks = tracks.append_column("predicted_genre", predicted)
        self._genres = pc.coalesce(predicted, tracks["genre"])
        # Tempos are compared as they are shown, in whole BPM.
        self._bpms = np.floor(self._numbers("bpm") + 0.5)
        self._filtered = (
            filter_columns(tracks, predicted, ["style", "genre", "swing"])
            .append_column("bpm", pa.array(self._bpms))
            .append_column("text", tracks["text"])
            .append_column("breaks", pc.greater(tracks["breaks"], 0))
        )
        self._facets = {"style": Facet(tracks["style"]), "genre": Facet(self._genres)}
        self.order = cache(self._order)

    def __len__(self) -> int:
        return len(self.tracks)

    def totals(self) -> dict[str, Any]:
        return {
            "version": self.version,
            "tracks": len(self),
            "failed": len(self.failures),
            "duration_s": float(np.nansum(self._numbers("duration_s"))),
            "styles": self._facets["style"].counts(slice(None)),
            "genres": self._facets["genre"].counts(slice(None)),
        }

    def summaries(self, track_ids: list[str]) -> dict[str, dict[str, Any]]:
        """The summaries of those of some tracks that are here."""
        wanted = pc.is_in(self.tracks["track_id"], pa.array(track_ids, pa.string()))
        rows = np.flatnonzero(wanted.to_numpy()).tolist()
        return {track["track_id"]: track for track in as_json(self.tracks, rows)}

    def select(self, filters: Filters) -> tuple[Bools, dict[str, Any]]:
        """Which tracks pass, and the counts for each filter among those that pass the others."""
        tests = filters.masks(self._filtered)

        def passing(ignored: str = "") -> Bools:
            kept = [passed for name, passed in tests.items() if name != ignored]
            every: Bools = np.all([np.ones(len(self), bool), *kept], axis=0)
            return every

        bpms = self._bpms[passing("bpm") & np.isfinite(self._bpms)]
        bins = np.clip((bpms - _TEMPO_START_BPM) // _TEMPO_STEP_BPM, 0, _TEMPO_BINS - 1)
        counts = np.bincount(bins.astype(np.int64), minlength=_TEMPO_BINS).tolist()
        return passing(), {
            "tempos": {
                "start_bpm": _TEMPO_START_BPM,
                "step_bpm": _TEMPO_STEP_BPM,
                "counts": counts,
            },
            "styles": self._facets["style"].counts(passing("style"), filters.style),
            "genres": self._facets["genre"].counts(passing("genre"), filters.genre),
        }

    def _order(self, key: SortKey, descending: bool) -> Ints:
        """All rows in order, with unknown values last and ties in the order of the names."""
        rows = np.arange(len(self)) if key == "name" else self.order("name", False)
        values = (self._genres if key == "genre" else self.tracks[key]).combine_chunks().take(rows)
        if pa.types.is_string(values.type):
            values = folded(values)
        ranked = pc.array_sort_indices(values, "descending" if descending else "ascending")
        order: Ints = rows[ranked.to_numpy()]
        return order

    def _numbers(self, column: str) -> Floats:
        numbers: Floats = self.tracks[column].to_numpy()
        return numbers
