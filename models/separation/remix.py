"""Mix stems again with the drums louder or softer."""

from collections.abc import Iterator

import numpy as np

from ..audio.signal import Audio
from ..core.arrays import Floats, collect
from ..core.errors import UsageError
from .stems import Stems

LOUDEST_DB = 12.0


def check_drums_db(drums_db: float) -> None:
    if not drums_db <= LOUDEST_DB:
        raise UsageError(f"the drums' gain is {drums_db} dB; give -inf (muted) to +{LOUDEST_DB:g}")


def _mixed(stems: Stems, drums_db: float) -> Iterator[Floats]:
    check_drums_db(drums_db)
    gain = np.float32(10 ** (drums_db / 20))
    for drums, rest in zip(stems.drums.blocks(), stems.rest.blocks(), strict=True):
        yield rest + gain * drums


def fitting_gain(stems: Stems, drums_db: float, *, ceiling: float = 1.0) -> float:
    """The gain, 1 at most, that keeps a remix under the ceiling."""
    highest = max((float(np.abs(block).max()) for block in _mixed(stems, drums_db)), default=0.0)
    return ceiling / max(highest, ceiling)


def remix(stems: Stems, drums_db: float, *, ceiling: float = 1.0) -> Audio:
    """The mix with its drums changed by -inf to +12 dB.

    If a sample would pass the ceiling, the whole is turned down, so nothing is distorted.
    """
    gain = fitting_gain(stems, drums_db, ceiling=ceiling)
    blocks = (np.clip(block * gain, -ceiling, ceiling) for block in _mixed(stems, drums_db))
    return Audio(collect(blocks, stems.drums.channels), stems.drums.rate_hz)
