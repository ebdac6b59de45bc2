"""One channel from several, without losing the sound to a miswired channel.

The mix is the mean of the channels, after two repairs that are decided once for a whole
recording: a channel of inverted polarity is turned back, and an offset from zero is removed.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats

# Wide stereo is seldom below 0 over a whole track, and a wrong turn would cancel centred drums.
_INVERTED_CORRELATION = -0.2
_OFFSET_SHARE_OF_RMS = 0.1
_SMALLEST_OFFSET = 1e-6
# The mean of a shorter sound, such as one kick, is part of its waveform.
_OFFSET_MIN_SAMPLES = 2**15
_SURVEY_STEP = 37


@dataclass(frozen=True)
class Downmix:
    """The channels to invert, and the offset of the mix. The default is the plain mean."""

    inverted: frozenset[int] = frozenset()
    offset: float = 0.0

    def __call__(self, block: Floats) -> Floats:
        """A (samples, channels) block as (samples, 1)."""
        channels = block.shape[1]
        if channels == 1:
            return block - np.float32(self.offset) if self.offset else block
        mixed = block[:, 0]
        for channel in range(1, channels):
            combine = np.subtract if channel in self.inverted else np.add
            mixed = combine(mixed, block[:, channel], out=mixed if channel > 1 else None)
        mixed *= np.float32(1 / channels)
        if self.offset:
            mixed -= np.float32(self.offset)
        return mixed[:, None]


class ChannelSurvey:
    """The means and covariances of a stream's channels, from a sample of its samples."""

    def __init__(self, channels: int) -> None:
        self._seen = 0
        self._sums = np.zeros(channels)
        self._products = np.zeros((channels, channels))

    def add(self, block: Floats) -> None:
        """Take in the next (samples, channels) block."""
        sample = block[-self._seen % _SURVEY_STEP :: _SURVEY_STEP].T.astype(np.float64, order="C")
        self._seen += len(block)
        self._sums += sample.sum(axis=1)
        self._products += sample @ sample.T

    def downmix(self) -> Downmix:
        """The mix that suits what was taken in."""
        count = max(-(-self._seen // _SURVEY_STEP), 1)
        means = self._sums / count
        covariance = self._products / count - np.outer(means, means)
        variances = np.maximum(np.diag(covariance), 0)
        signs = np.zeros(len(means))
        # Loudest first, each channel joins the sum so far in the polarity that doesn't cancel it.
        for channel in np.argsort(-variances, kind="stable"):
            scale = np.sqrt(max(signs @ covariance @ signs, 0) * variances[channel])
            opposed = scale > 0 and signs @ covariance[channel] < _INVERTED_CORRELATION * scale
            signs[channel] = -1 if opposed else 1
        weights = signs * signs[0] / len(signs)
        offset = float(weights @ means)
        rms = np.sqrt(max(weights @ covariance @ weights, 0))
        matters = abs(offset) > max(_OFFSET_SHARE_OF_RMS * rms, _SMALLEST_OFFSET)
        return Downmix(
            frozenset(np.flatnonzero(weights < 0).tolist()),
            offset if matters and self._seen >= _OFFSET_MIN_SAMPLES else 0.0,
        )
