"""The low network's layers: it separates the drums from a wave at the low rate.

It masks twice. A window of 200 ms tells a bass note's partials from a kick. A window of 40 ms
then weighs that first estimate and its remainder, each with a gain and a turn of phase.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ...audio.spectrogram import BANDS
from ...core.hits import DRUMS
from ...separation.low_network import FRAMES_PER_STEP, LOW_HOP_SAMPLES
from ..layers import Context, Convolution, as_channels, as_frames, folded, head

_WIDTH, _SLOW_WIDTH = 128, 192
_SHORT_BINS, _LONG_BINS = 32, 144
_HINTS = 5
_FIRST_HIGH_BAND = 28
_FLOOR_POWER = 1e-5

Complex = tuple[Tensor, Tensor]


class _Transform(nn.Module):
    """A short-time Fourier transform of a wave that is laid out as (batch, rows, hop)."""

    def __init__(self, hop: int, rows: int, bins: int) -> None:
        super().__init__()
        size = hop * rows
        time = np.arange(size) - size // 2
        hann = np.cos(np.pi * time / size) ** 2
        angles = 2 * np.pi * np.arange(bins)[:, None] * time / size
        waves = hann * np.concatenate([np.cos(angles), -np.sin(angles)])
        sides = np.tile(np.where(np.arange(bins) == 0, 1, 2), 2)[:, None]
        analysis = waves.reshape(-1, rows, hop) / (size / 2)
        synthesis = (waves * sides).reshape(-1, rows, hop)[:, ::-1] / (0.75 * rows)
        self.hop, self.rows = hop, rows
        for name, taps in (
            ("analysis", analysis.swapaxes(1, 2)),
            ("synthesis", synthesis.T.swapaxes(1, 2)),
        ):
            self.register_buffer(name, torch.tensor(taps[:, :, None].copy()).float(), False)

    def _through(self, frames: Tensor, taps: str, before: int) -> Tensor:
        padded = functional.pad(frames, (0, 0, before, self.rows - 1 - before))
        with torch.autocast("cpu", enabled=False):
            return as_frames(functional.conv2d(as_channels(padded), self.get_buffer(taps)))

    def forward(self, wave: Tensor) -> Complex:
        rows = wave.reshape(wave.shape[0], -1, self.hop)
        real, imaginary = self._through(rows, "analysis", self.rows // 2).chunk(2, dim=2)
        return real, imaginary

    def inverse(self, spectra: Complex) -> Tensor:
        rows = self._through(torch.cat(spectra, dim=2), "synthesis", (self.rows - 1) // 2)
        return rows.flatten(1)


def _power(spectra: Complex) -> Tensor:
    return spectra[0] * spectra[0] + spectra[1] * spectra[1] + _FLOOR_POWER


def _level(spectra: Complex) -> Tensor:
    return 0.35 * torch.log(_power(spectra)) + 2


def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _turn(a: Complex, b: Complex) -> Complex:
    """The cosine and sine of the phase from `b` to `a`. They shrink where one is much weaker."""
    real, imaginary = _times(a, (b[0], -b[1]))
    scale = 2 / (_power(a) + _power(b))
    return real * scale, imaginary * scale


def _moved(spectra: Complex, *, frames: int = 0, bins: int = 0) -> Complex:
    real, imaginary = (functional.pad(part, (bins, -bins, frames, -frames)) for part in spectra)
    return real, imaginary


class LowNetwork(nn.Module):
    """From a wave, and `network_input` for the bands above it, to the drums' wave."""

    def __init__(self) -> None:
        super().__init__()
        self.short = _Transform(LOW_HOP_SAMPLES, 4, _SHORT_BINS)
        self.long = _Transform(LOW_HOP_SAMPLES * FRAMES_PER_STEP, 5, _LONG_BINS)
        features = 4 * _SHORT_BINS + 2 * (BANDS - _FIRST_HIGH_BAND)
        self.early = nn.Sequential(
            Convolution(features, _WIDTH, (1, 1)), Context(_WIDTH, (1, 2, 4))
        )
        self.slow = nn.Sequential(
            Convolution(FRAMES_PER_STEP * _WIDTH + _LONG_BINS, _SLOW_WIDTH, (1, 1)),
            Context(_SLOW_WIDTH, (1, 2, 4, 8, 16)),
        )
        self.hints = head(_SLOW_WIDTH, _HINTS * _LONG_BINS)
        self.partials = nn.Sequential(
            Convolution(_HINTS + 3, 16, (3, 3)),
            Convolution(16, 16, (3, 3), dilation=2),
            head(16, 2),
        )
        self.spread = Convolution(_SLOW_WIDTH, FRAMES_PER_STEP * _WIDTH, (1, 1))
        self.estimates = Convolution(5 * _SHORT_BINS, _WIDTH, (1, 3))
        self.late = Context(_WIDTH, (1, 2, 4, 1))
        self.gains = head(_WIDTH, 4 * _SHORT_BINS)
        self.onsets = head(_WIDTH, len(DRUMS))
        nn.init.constant_(self.onsets.get_parameter("bias"), -3.0)
        advance = torch.arange(_SHORT_BINS) * (torch.pi / 2)
        self.register_buffer("advance", torch.stack([advance.cos(), advance.sin()]), False)

    def forward(self, wave: Tensor, levelled: Tensor, contrast: Tensor) -> tuple[Tensor, ...]:
        """The drums; and, to speed up the learning, the first estimate and onset logits."""
        batch = wave.shape[0]
        short, long = self.short(wave), self.long(wave)
        # The turns of phase give each bin's true frequency, and where in the window its sound is.
        cosines, sines = self.get_buffer("advance")
        drift = _turn(short, _times(_moved(short, frames=1), (cosines, sines)))
        delay = _turn(short, _moved(short, bins=1))[1]
        highs = (bands[..., _FIRST_HIGH_BAND:] for bands in (levelled, contrast))
        features = torch.cat([_level(short), *drift, delay, *highs], dim=2)
        early = self.early(as_channels(features))

        long_level = _level(long)
        steps = as_frames(early).reshape(batch, -1, FRAMES_PER_STEP * _WIDTH)
        slow = self.slow(as_channels(torch.cat([steps, long_level.to(steps.dtype)], dim=2)))
        hints = as_frames(self.hints(slow)).reshape(batch, -1, _LONG_BINS, _HINTS)
        local = torch.stack([long_level, *_turn(long, _moved(long, bins=1))], dim=3)
        planes = torch.cat([hints, local.to(hints.dtype)], dim=3).permute(0, 3, 2, 1)
        logit, turn = self.partials(planes).float().transpose(2, 3).unbind(1)
        first = self.long.inverse(_times(long, _gain(logit + hints[..., 0], turn)))

        kept = self.short(first)
        left = short[0] - kept[0], short[1] - kept[1]
        estimates = torch.cat(
            [_level(short), _level(kept), _level(left), *_turn(kept, left)], dim=2
        )
        spread = as_channels(as_frames(self.spread(slow)).reshape(batch, -1, _WIDTH))
        late = self.late(early + spread + self.estimates(as_channels(estimates)))
        gains = as_frames(self.gains(late)).float().chunk(4, dim=2)
        kept = _times(kept, _gain(gains[0] + 0.5, gains[1]))
        left = _times(left, _gain(gains[2] - 2, gains[3]))
        drums = self.short.inverse((kept[0] + left[0], kept[1] + left[1]))
        return drums, first, as_frames(self.onsets(late)).float()


def _gain(logit: Tensor, turn: Tensor) -> Complex:
    size = 1.3 * torch.sigmoid(logit)
    return size, size * torch.tanh(turn)


class LowDrums(nn.Module):
    """The network as it is stored."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = folded(network)

    def forward(self, wave: Tensor, levelled: Tensor, contrast: Tensor) -> Tensor:
        drums: Tensor = self.network(wave, levelled, contrast)[0]
        return drums
