"""Notice the edits that keep a file's size and modification time: a retag, or a new cue sheet.

No program can set a file's status change time (ctime) back, but `chmod` or a hard link moves it
too. So a file whose ctime or cue sheet is later than its row is only a suspect: its tags and
fingerprint are compared with the row. If they agree, a note spares later runs the reading.
"""

import hashlib
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.catalogue.contents import IGNORED_SHEET, Contents, Division
from ...models.catalogue.identity import file_ids
from ...models.catalogue.ledger import Ledger
from ...models.catalogue.rows import table_of
from ...models.core.arrays import Bools, Ints
from ...models.core.errors import BadFileError
from ...models.io.file_systems import storage_for
from ...models.io.storage import is_url
from ..running.summary import counted
from ..sources import Listing
from .notes import RunNote
from .plan import Pairing, mask

_FORMAT_1_TAGS = ("title", "artist", "album", "genre")
_TAGS = (*_FORMAT_1_TAGS, "year", "isrc", "musicbrainz_id", "tagged_bpm")
_COMPARED = ("status", "start_s", "duration_s", "fingerprint", "warnings", "analyzed_at", *_TAGS)
_FILES_AT_ONCE = 4096
_WORTH_A_WORD = 1000

Row = dict[str, Any]


class Edits:
    def __init__(self, listing: Listing, pairing: Pairing) -> None:
        self._listing, self._pairing = listing, pairing
        self._note = RunNote(pairing.ledger.folder, "verified")
        self._verified: dict[str, str] = {}

    def find(self, *, every_file: bool, threads: int, quiet: bool) -> Bools:
        """For each file, whether it is edited. `every_file` reads the tags of all local ones."""
        pairing, files = self._pairing, self._pairing.files
        touched, resheeted = self._later_than_their_rows()
        # Nothing dates the removal of a sheet, so an album's note is always looked at.
        divided = pairing.any(pairing.rows["start_s"].is_valid())
        row_counts = pairing.count()
        suspects: dict[int, Division] = {}
        signatures = {}
        chosen = pairing.same_state & (touched | resheeted | divided | every_file)
        for at in np.flatnonzero(chosen).tolist():
            identity, signature = self._signature(at, row_counts[at])
            forced = every_file and not is_url(files[at].path)
            if self._note.entries.get(identity) == signature and not forced:
                continue
            if touched[at] or resheeted[at] or divided[at]:
                signatures[at] = identity, signature
            division = self._listing.division_of(files[at].path)
            if forced or touched[at] or divided[at] or division.sheet:
                suspects[at] = division
        if len(suspects) >= _WORTH_A_WORD and not quiet:
            print(f"{counted(len(suspects), 'file')} to check for edits", file=sys.stderr)
        verdicts = self._verdicts(suspects, touched, threads) if suspects else {}
        self._verified = dict(signatures[at] for at in signatures if verdicts.get(at, 0) == 0)
        edited = np.zeros(len(files), bool)
        edited[[at for at, verdict in verdicts.items() if verdict]] = True
        return edited

    def _later_than_their_rows(self) -> tuple[Bools, Bools]:
        """For each file, whether its ctime is, and whether a cue sheet beside it is."""
        pairing, files, ledger = self._pairing, self._pairing.files, self._pairing.ledger
        dated = mask(pairing.rows["analyzed_at"].is_valid())
        read_us = pairing.rows["analyzed_at"].cast(pa.int64()).fill_null(0).to_numpy()

        def of_files(times_us: Ints) -> Ints:
            earliest = np.full(len(files) + 1, np.iinfo(np.int64).max)
            np.minimum.at(earliest, pairing.owners, times_us)
            return earliest[:-1]

        changed_us = np.fromiter((file.changed_ns // 1000 for file in files), np.int64, len(files))
        # A row of format 1 has no time but its shard's, and its run read no sheets.
        touched = changed_us > of_files(np.where(dated, read_us, ledger.generations[ledger.counts]))
        sheets_us = {
            folder: max((sheet.changed_ns or sheet.modified_ns) // 1000 for sheet in sheets)
            for folder, sheets in self._listing.sheets.items()
        }
        if not sheets_us:
            return touched, np.zeros(len(files), bool)
        beside_us = [sheets_us.get(os.path.dirname(file.path), 0) for file in files]
        return touched, np.array(beside_us) > of_files(read_us)

    def _signature(self, at: int, rows: int) -> tuple[str, str]:
        """A file's id, and a digest of all that its rows were checked against."""
        file = self._pairing.files[at]
        sheets = sorted(self._listing.sheets.get(os.path.dirname(file.path), ()))
        digest = hashlib.sha256(ascii((file, sheets, int(rows))).encode()).hexdigest()[:16]
        return self._pairing.ids[at].as_py(), digest

    def _verdicts(
        self, suspects: dict[int, Division], touched: Bools, threads: int
    ) -> dict[int, bool | None]:
        pairing = self._pairing
        stored = Ledger(pairing.ledger.folder, pairing.ledger.shards, _COMPARED).counting
        verdicts: dict[int, bool | None] = {}
        rows: dict[int, list[Row]] = defaultdict(list)

        def verdict(at: int) -> bool | None:
            return self._differs(pairing.files[at].path, suspects[at], rows[at], bool(touched[at]))

        places = list(suspects)
        with ThreadPoolExecutor(threads) as pool:
            for start in range(0, len(places), _FILES_AT_ONCE):
                some = places[start : start + _FILES_AT_ONCE]
                theirs = np.flatnonzero(np.isin(pairing.owners, some))
                rows.clear()
                for number, row in zip(theirs, stored.take(theirs).to_pylist(), strict=True):
                    rows[pairing.owners[number]].append(row)
                verdicts |= zip(some, pool.map(verdict, some), strict=True)
        return verdicts

    def _differs(
        self, path: str, division: Division, rows: list[Row], with_audio: bool
    ) -> bool | None:
        """Whether a file would get other rows. None if it can't be read now."""
        try:
            with storage_for(path, self._listing.options).local_copy(path) as local:
                contents = Contents.read(local, path, division, fingerprint=with_audio)
        except BadFileError:
            return any(row["status"] == "ok" for row in rows)
        except OSError:
            return None
        rows.sort(key=lambda row: row["start_s"] or 0)
        first = rows[0]
        if first["start_s"] is None:
            contents = contents.fitted(first["duration_s"] or 0)
            told = [each for each in first["warnings"] or () if IGNORED_SHEET in each]
            if first["status"] == "ok" and told != list(contents.warnings):
                return True
        names = ["start_s", *(_TAGS if first["analyzed_at"] else _FORMAT_1_TAGS)]
        names += ["fingerprint"] if with_audio else []
        columns = map(contents.columns, contents.tracks or (None,))
        expected = table_of({"source": path, **each} for each in columns).select(names)
        return bool(expected.to_pylist() != [{name: row[name] for name in names} for row in rows])

    def save(self) -> None:
        """Note the suspects that agree with their rows."""
        self._note.save(self._note.entries | self._verified)

    def finish(self, rows: pa.Table, dropped: Collection[str], indexed: Collection[str]) -> None:
        """Note the albums among the `indexed` paths, and forget the files that have no rows."""
        if self._note.entries or rows["start_s"].null_count < len(rows):
            is_dropped = pc.is_in(rows["track_id"], pa.array(list(dropped), pa.string()))
            rows = rows.filter(pc.invert(is_dropped))
            entries = self._note.entries | self._signatures_of_albums(indexed, rows)
            alive = pc.is_in(pa.array(list(entries), pa.string()), file_ids(rows).combine_chunks())
            self._note.save(dict(compress(entries.items(), alive.to_pylist())))

    def _signatures_of_albums(self, paths: Collection[str], rows: pa.Table) -> dict[str, str]:
        tracks = Counter(file_ids(rows.filter(rows["start_s"].is_valid())).to_pylist())
        places = pc.index_in(pa.array(list(tracks), pa.string()), self._pairing.ids).to_pylist()
        return dict(
            self._signature(at, count)
            for at, count in zip(places, tracks.values(), strict=True)
            if at is not None and self._pairing.files[at].path in paths
        )
