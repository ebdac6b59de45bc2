"""One state of a catalogue in memory, to be filtered, sorted and counted."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.core.arrays import Bools, Floats, Ints
from .summaries import as_json, folded

SortKey = Literal["name", "artist", "bpm", "style", "genre", "swing", "breaks", "duration_s"]

# The page words a track's swing by the same limits.
_SWINGS = {"straight": (0.0, 0.54), "light": (0.54, 0.6), "swung": (0.6, 1.0)}
_TEMPO_START_BPM, _TEMPO_STEP_BPM, _TEMPO_BINS = 50, 5, 30
_MOST_FACET_VALUES = 200
_MOST_WORDS = 8


@dataclass(frozen=True)
class Selection:
    """The filters of the table and the map. Tempos are compared as shown, in whole BPM."""

    q: str = ""
    bpm_min: float | None = None
    bpm_max: float | None = None
    style: str | None = None
    genre: str | None = None
    swing: Literal["straight", "light", "swung"] | None = None
    breaks: bool | None = None


class _Facet:
    """A text column with few different values."""

    def __init__(self, column: pa.ChunkedArray) -> None:
        encoded = column.combine_chunks().dictionary_encode()
        self._names: list[str] = encoded.dictionary.to_pylist()
        self._codes: Ints = encoded.indices.fill_null(len(self._names)).to_numpy()

    def having(self, name: str) -> Bools:
        passing: Bools = self._codes == (self._names.index(name) if name in self._names else -1)
        return passing

    def counts(self, among: Bools | slice) -> list[dict[str, Any]]:
        counts = np.bincount(self._codes[among], minlength=len(self._names) + 1)[:-1]
        pairs = [(-int(counts[code]), self._names[code]) for code in np.flatnonzero(counts)]
        return [
            {"name": name, "tracks": -less} for less, name in sorted(pairs)[:_MOST_FACET_VALUES]
        ]


class Collection:
    """The summaries of the tracks that were read, and the files that failed. It never changes."""

    def __init__(self, summaries: pa.Table, version: str) -> None:
        self.version = version
        is_ok = pc.equal(summaries["status"], "ok")
        self.failures = summaries.select(["source", "error"]).filter(pc.invert(is_ok))
        self.failures = self.failures.sort_by("source")
        self.tracks = summaries.filter(is_ok).combine_chunks()
        self._bpms = np.floor(self._numbers("bpm") + 0.5)
        self._facets = {name: _Facet(self.tracks[name]) for name in ("style", "genre")}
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
        }

    def summaries(self, track_ids: list[str]) -> dict[str, dict[str, Any]]:
        """The summaries of those of some tracks that are here."""
        wanted = pc.is_in(self.tracks["track_id"], pa.array(track_ids, pa.string()))
        rows = np.flatnonzero(wanted.to_numpy()).tolist()
        return {track["track_id"]: track for track in as_json(self.tracks, rows)}

    def select(self, selection: Selection) -> tuple[Bools, dict[str, Any]]:
        """Which tracks pass, and the counts for each filter among those that pass the others."""
        tests = self._tests(selection)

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
            "styles": self._facets["style"].counts(passing("style")),
            "genres": self._facets["genre"].counts(passing("genre")),
        }

    def _tests(self, selection: Selection) -> dict[str, Bools]:
        tests = {}
        for word in folded(pa.array([selection.q]))[0].as_py().split()[:_MOST_WORDS]:
            tests[f"word {word}"] = pc.match_substring(self.tracks["words"], word).to_numpy()
        if selection.bpm_min is not None or selection.bpm_max is not None:
            high = np.inf if selection.bpm_max is None else selection.bpm_max
            tests["bpm"] = (self._bpms >= (selection.bpm_min or 0)) & (self._bpms <= high)
        for column, name in (("style", selection.style), ("genre", selection.genre)):
            if name is not None:
                tests[column] = self._facets[column].having(name)
        if selection.swing is not None:
            swings, (low, high) = self._numbers("swing"), _SWINGS[selection.swing]
            tests["swing"] = (swings >= low) & (swings < high)
        if selection.breaks is not None:
            tests["breaks"] = (self._numbers("breaks") > 0) == selection.breaks
        return tests

    def _order(self, key: SortKey, descending: bool) -> Ints:
        """All rows in order, with unknown values last and ties in the order of the names."""
        rows = np.arange(len(self)) if key == "name" else self.order("name", False)
        values = self.tracks[key].combine_chunks().take(rows)
        if pa.types.is_string(values.type):
            values = folded(values)
        ranked = pc.array_sort_indices(values, "descending" if descending else "ascending")
        order: Ints = rows[ranked.to_numpy()]
        return order

    def _numbers(self, column: str) -> Floats:
        numbers: Floats = self.tracks[column].to_numpy()
        return numbers
