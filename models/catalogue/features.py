"""The features of each onset, as a Parquet dataset with one file for each track."""

import hashlib
import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..io.storage import FileInfo, Storage, join
from ..transcription.method import OnsetFeatures
from .identity import name_columns, track_id
from .schema import FORMAT_KEY

FORMAT_VERSION = 1
_NAME = re.compile(r"([0-9a-f]{32})-[0-9a-f]{8}\.parquet")


def _name_for(file: FileInfo) -> str:
    """The name tells which state of the file the features are of, without being opened."""
    stamp = hashlib.sha256(b"%d %d" % (file.size, file.modified_ns)).hexdigest()[:8]
    return f"{track_id(file.path)}-{stamp}.parquet"


@dataclass(frozen=True)
class FeatureFolder:
    location: str
    storage: Storage

    def _names(self) -> set[str]:
        return {os.path.basename(file.path) for file in self.storage.files(self.location)}

    def lacking(self, files: Iterable[FileInfo]) -> set[str]:
        """The paths of those files that have no features as they are now."""
        names = self._names()
        return {file.path for file in files if _name_for(file) not in names}

    def write(self, file: FileInfo, features: OnsetFeatures) -> None:
        """Write a row for each onset: `track_id`, `source`, `time` and the named features."""
        names, onsets_s = name_columns(file.path), features.times_s
        columns = {name: pa.repeat(names[name], len(onsets_s)) for name in ("track_id", "source")}
        columns["time"] = pa.array(onsets_s, pa.float64())
        for name, values in zip(features.names, features.values.T.astype(np.float32), strict=True):
            columns[name] = pa.array(values, mask=~np.isfinite(values))
        table = pa.table(columns, metadata={FORMAT_KEY: str(FORMAT_VERSION)})
        with self.storage.publish(join(self.location, _name_for(file))) as out:
            pq.write_table(table, out, compression="zstd", use_dictionary=["track_id", "source"])

    def prune(self, files: Iterable[FileInfo], dropped_ids: Collection[str]) -> None:
        """Delete the features of dropped tracks, and of these files as they used to be."""
        self.storage.clear_partial(self.location)
        current = {name.partition("-")[0]: name for name in map(_name_for, files)}
        for name in self._names():
            match = _NAME.fullmatch(name)
            if match and (match[1] in dropped_ids or current.get(match[1], name) != name):
                self.storage.delete(join(self.location, name))
