"""Cut the cleanest single hit of each drum out of a track, as a sample."""

from dataclasses import replace

import numpy as np

from ..audio.signal import Audio
from ..audio.stft import Stft
from ..core.arrays import Floats, padded
from ..core.hits import DRUMS, Hits
from .band_masks import BandGrid
from .parts import KitModel

# For each drum, in the order of DRUMS.
_LONGEST_S = (0.5, 0.6, 0.4, 1.0, 2.5)
# A hit is placed to within a frame, so its attack may come this much before its time.
_LEAD_S = 0.012
_FADE_IN_S = 0.002
_FADE_OUT_SHARE = 0.25
_CONTEXT_S = 0.05
_CROWDING_S = 0.15
_CANDIDATES = 12
_SHORTEST_S = 0.03
_LENGTH_WEIGHT = 0.25


def _promise(hits: Hits, drum: int, duration_s: float) -> tuple[Floats, Floats, Floats]:
    """The times and lengths of a drum's hits, and how firm, long and alone each one is."""
    own = np.flatnonzero(hits.drums == drum)
    times_s = hits.times_s[own]
    lengths_s = np.minimum(np.diff(times_s, append=duration_s + _LEAD_S), _LONGEST_S[drum])
    strength = np.append(0, np.cumsum(hits.velocities))
    first, last = np.searchsorted(
        hits.times_s, [times_s - _CROWDING_S, times_s + np.minimum(lengths_s, _CROWDING_S)]
    )
    alone = hits.velocities[own] / np.maximum(strength[last] - strength[first], 1)
    firm = hits.confidences[own] * hits.velocities[own] / 127
    return times_s, lengths_s, alone * firm * np.sqrt(np.maximum(lengths_s, 0))


def _purity(part: Floats, others: Floats, stft: Stft) -> float:
    """A part's share of the power, at the times and frequencies where it has its own energy."""
    own, other = (np.abs(stft.forward(sound)).astype(float) ** 2 for sound in (part, others))
    return float(np.sum(own * own / (own + other + 1e-30)) / (own.sum() + 1e-30))


def _faded(sound: Floats, rate_hz: int) -> Floats:
    position = np.arange(len(sound))
    rise = np.minimum(position / (_FADE_IN_S * rate_hz), 1)
    fall = np.minimum(position[::-1] / (_FADE_OUT_SHARE * len(sound)), 1)
    faded: Floats = sound * (rise * np.sin(np.pi / 2 * fall) ** 2).astype(np.float32)[:, None]
    return faded


def cleanest_hits(
    mix: Audio, drums: Audio, hits: Hits, *, model: KitModel | None = None
) -> dict[str, Audio]:
    """A sample of each drum that plays, at the track's own level, cut from that drum's part.

    Of the most promising hits, the one is taken that the rest of the mix covers least, since
    separation has had the least to remove from it.
    """
    kit_model = model or KitModel.learn(drums, hits)
    rate_hz, context = drums.rate_hz, round(_CONTEXT_S * drums.rate_hz)

    stft = BandGrid(rate_hz).stft

    def cut(drum: int, time_s: float, length_s: float) -> tuple[float, Floats]:
        start = max(round((time_s - _LEAD_S) * rate_hz), 0)
        stop = round((time_s - _LEAD_S + length_s) * rate_hz)
        excerpt = Audio(padded(drums.samples, start - context, stop + context), rate_hz)
        shifted = replace(hits, times_s=hits.times_s - (start - context) / rate_hz)
        part = np.concatenate([block[drum] for block in kit_model.blocks(excerpt, shifted)])
        part = part[context:-context]
        others = padded(mix.samples, start, stop) - part
        return _purity(part, others, stft) * length_s**_LENGTH_WEIGHT, part

    samples = {}
    for drum, name in enumerate(DRUMS):
        times_s, lengths_s, promise = _promise(hits, drum, drums.duration_s)
        usable = np.flatnonzero((lengths_s >= _SHORTEST_S) & (times_s >= 0))
        best = usable[np.argsort(-promise[usable], kind="stable")[:_CANDIDATES]]
        cuts = (cut(drum, times_s[index], lengths_s[index]) for index in best)
        cleanness, sound = max(cuts, key=lambda each: each[0], default=(0.0, np.empty(0)))
        if cleanness > 0:
            samples[name] = Audio(_faded(sound, rate_hz), rate_hz)
    return samples
