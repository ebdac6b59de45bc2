"""The two sounds that the `template` method found, and the drum track made from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...audio.signal import BLOCK_SAMPLES, Audio
from ...core.arrays import Floats, Ints, Rows, chunks, collect, padded
from ...core.hits import Hits

# The template may start a little after the attack.
_LEAD_S = 0.01
_FADE_SHARE = 0.3
_LOUDEST_GAIN = 2.0


@dataclass(frozen=True, eq=False)
class PlacedSound:
    """A (samples, channels) sound, and the samples of a track at which it starts, in order."""

    samples: Floats
    starts: Ints
    gains: Floats


@dataclass(frozen=True, eq=False)
class DrumSounds:
    """A track's kick and snare as (samples, channels), at its rate. A drum not found is silence."""

    hits: Hits
    kick: Floats
    snare: Floats
    track: Rows
    """The two sounds at each of their hits, as long as the recording."""

    @classmethod
    def of(cls, audio: Audio, hits: Hits, kick: PlacedSound, snare: PlacedSound) -> "DrumSounds":
        track = collect(_played(audio, (kick, snare)), audio.channels)
        return cls(hits, kick.samples, snare.samples, track)


def mean_sound(audio: Audio, starts_s: Floats, duration_s: float) -> PlacedSound:
    """The mean of the track at each start, with its least-squares gain there.

    Other instruments meet each hit in another phase, so they fade from the mean.
    """
    length = max(round(duration_s * audio.rate_hz), 1)
    starts = np.sort(np.rint((starts_s - _LEAD_S) * audio.rate_hz).astype(np.int64))

    def excerpts() -> Iterator[Floats]:
        return (padded(audio.samples, start, start + length) for start in starts.tolist())

    sound = sum(excerpts(), np.zeros((length, audio.channels))) / max(len(starts), 1)
    ramps = (
        np.arange(length) / (_LEAD_S / 2 * audio.rate_hz),
        np.linspace(1 / _FADE_SHARE, 0, length),
    )
    sound *= np.minimum(np.minimum(*ramps), 1)[:, None]
    gains = np.array([np.vdot(sound, own) for own in excerpts()]) / (np.vdot(sound, sound) + 1e-20)
    return PlacedSound(sound.astype(np.float32), starts, np.clip(gains, 0, _LOUDEST_GAIN))


def _played(audio: Audio, sounds: Sequence[PlacedSound]) -> Iterator[Floats]:
    for chunk in chunks(len(audio), BLOCK_SAMPLES):
        block = np.zeros((chunk.stop - chunk.start, audio.channels), np.float32)
        for sound in sounds:
            offsets = sound.starts - chunk.start
            in_range = (offsets > -len(sound.samples)) & (offsets < len(block))
            for offset, gain in zip(offsets[in_range], sound.gains[in_range], strict=True):
                part = sound.samples[max(-offset, 0) : len(block) - offset]
                block[max(offset, 0) :][: len(part)] += np.float32(gain) * part
        yield block
