"""The features of each onset, as a Parquet dataset with one file for each track."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..audio.cue import CueTrack
from ..io.storage import FileInfo, Storage, join
from ..transcription.method import OnsetFeatures
from .contents import Division
from .identity import name_columns, track_id
from .schema import FORMAT_KEY

FORMAT_VERSION = 1
_NAME = re.compile(r"(([0-9a-f]{32})-[0-9a-f]{8})(?:-\d+of(\d+))?\.parquet")


def _stem_for(file: FileInfo, division: Division) -> str:
    """It tells which state of the file and its sheet the features are of, without being opened."""
    state = b"%d %d" % (file.size, file.modified_ns)
    state += "".join(f" {track.start_s}" for track in division.tracks).encode()
    return f"{track_id(file.path)}-{hashlib.sha256(state).hexdigest()[:8]}"


@dataclass(frozen=True)
class FeatureFolder:
    location: str
    storage: Storage

    def _names(self) -> list[re.Match[str]]:
        names = (os.path.basename(file.path) for file in self.storage.files(self.location))
        return [match for name in names if (match := _NAME.fullmatch(name))]

    def lacking(self, files: Mapping[FileInfo, Division]) -> set[str]:
        """The paths of those files that lack features as they are now."""
        counts = Counter((name[1], int(name[3] or 1)) for name in self._names())
        complete = {stem for (stem, tracks), count in counts.items() if count == tracks}
        return {file.path for file in files if _stem_for(file, files[file]) not in complete}

    def write(
        self,
        file: FileInfo,
        division: Division,
        features: OnsetFeatures,
        cue: CueTrack | None = None,
        album: Sequence[CueTrack] = (),
    ) -> None:
        """Write a row for each onset: `track_id`, `source`, `time` and the named features."""
        names, onsets_s = name_columns(file.path, cue.start_s if cue else None), features.times_s
        place = f"-{album.index(cue) + 1}of{len(album)}" if cue else ""
        path = join(self.location, f"{_stem_for(file, division)}{place}.parquet")
        columns = {name: pa.repeat(names[name], len(onsets_s)) for name in ("track_id", "source")}
        columns["time"] = pa.array(onsets_s, pa.float64())
        for name, values in zip(features.names, features.values.T.astype(np.float32), strict=True):
            columns[name] = pa.array(values, mask=~np.isfinite(values))
        table = pa.table(columns, metadata={FORMAT_KEY: str(FORMAT_VERSION)})
        with self.storage.publish(path) as out:
            pq.write_table(table, out, compression="zstd", use_dictionary=["track_id", "source"])

    def prune(self, files: Mapping[FileInfo, Division], dropped: Iterable[str]) -> None:
        """Delete the features of the `dropped` paths, and of these files as they used to be."""
        self.storage.clear_partial(self.location)
        current = {track_id(file.path): _stem_for(file, files[file]) for file in files}
        current |= dict.fromkeys(map(track_id, dropped), "")
        for name in self._names():
            if current.get(name[2], name[1]) != name[1]:
                self.storage.delete(join(self.location, name[0]))
