"""Tell the rows that other model files made, whose vectors compare badly with new ones."""

import numpy as np
import pyarrow as pa

from ..core.arrays import Bools
from ..descriptors.vectors import vectors_version
from ..transcription.network import WEIGHTS
from ..weights import weights_path, weights_version


def outdated_rows(analyzers: pa.DictionaryArray) -> Bools:
    """Which rows of an `analyzer` column are outdated."""
    vectors, network = vectors_version(), weights_version(weights_path(WEIGHTS))

    def is_outdated(analyzer: str) -> bool:
        # Another method, or a model that was given by name, is the user's choice.
        by_default = analyzer.startswith("neural@") and "model=" not in analyzer
        return vectors not in analyzer or (by_default and network not in analyzer)

    outdated = np.array([*map(is_outdated, analyzers.dictionary.to_pylist()), False])
    rows: Bools = outdated[analyzers.indices.fill_null(-1).to_numpy()]
    return rows
