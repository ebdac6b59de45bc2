"""Move the targets of records toward what several trained networks predict together."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.odds import expit
from ...rhythm.beat_network import FRAMES_PER_STEP
from ...weights.inference import session

_SHARE = 0.7


def soften(batch: Mapping[str, Floats], teachers: Sequence[Path]) -> None:
    """Change the batch in place. Rendered music keeps its targets, which are exact."""
    for row in np.flatnonzero(batch["record"]) if teachers else ():
        feed = {"features": batch["features"][row, None]}
        outputs = zip(*(session(path).run(None, feed) for path in teachers), strict=True)
        beat, downbeat, _, tempo = (np.mean(output, axis=0)[0] for output in outputs)
        pulse = batch["pulse"][row]
        predicted = {
            "beat": expit(beat) * np.maximum(pulse, batch["beat"][row] > 0.1),
            "downbeat": expit(downbeat),
            "tempo": tempo.T * pulse[::FRAMES_PER_STEP],
        }
        for name, values in predicted.items():
            batch[name][row] += _SHARE * (values - batch[name][row])
