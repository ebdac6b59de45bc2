"""Which hits a mix leaves audible."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...core.arrays import Bools, Floats
from ...core.hits import CYMBAL, DRUMS, HIHAT
from .mastering import BINS, HZ

# The bins in which each drum can be heard, as (bands, drums).
_HEARD_BINS = BINS[:, None] * ((HZ[:, None] > 3000) | ~np.isin(range(len(DRUMS)), (HIHAT, CYMBAL)))
_FAINTEST_RISE = 4.0


def buried(drums: Floats, mix: Floats) -> Bools:
    """Whether the drums' rise is lost in the wavering of the mix, for each (frame, drum).

    A network that has to find such hits learns to guess, and then hears drums that nobody played.
    """
    share = np.maximum(drums[4:] - drums[:-4], 0) / (mix[4:] + np.float32(1e-7))
    rises = np.sqrt(np.square(np.minimum(share, 1)) @ _HEARD_BINS)
    highest: Floats = maximum_filter1d(np.pad(rises, ((3, 1), (0, 0)), "edge"), 5, axis=0)
    return highest < _FAINTEST_RISE
