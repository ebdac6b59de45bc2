"""Reverberation."""

import numpy as np
import scipy.fft

from ..audio.signal import ANALYSIS_RATE_HZ as RATE_HZ
from ..core.arrays import Floats

_FIRST_ECHO_S = 0.008
_DULL_ABOVE_HZ = 4000


def in_room(dry: Floats, *, level: float, decay_s: float) -> Floats:
    """(samples, 2) with echoes at `level` times its RMS. It grows by the length of their tail."""
    t = np.arange(round(5 * decay_s * RATE_HZ))[:, None] / RATE_HZ
    echoes = np.random.default_rng(0).normal(size=(len(t), 2)) * np.exp(-t / decay_s)
    echoes *= np.minimum(t / _FIRST_ECHO_S, 1) ** 2
    echoes *= level / np.linalg.norm(echoes, axis=0)
    length = len(dry) + len(t)
    size = scipy.fft.next_fast_len(length, real=True)
    hz = scipy.fft.rfftfreq(size, 1 / RATE_HZ)[:, None].astype(np.float32)
    response = scipy.fft.rfft(echoes.astype(np.float32), size, axis=0)
    response /= 1 + 1j * hz / _DULL_ABOVE_HZ
    wet: Floats = scipy.fft.irfft(scipy.fft.rfft(dry, size, axis=0) * response, size, axis=0)
    wet[: len(dry)] += dry
    return wet[:length]
