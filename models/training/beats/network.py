"""The beat network's layers, and its export to ONNX.

Tensors are (batch, channels, 1, time) with channels last, which PyTorch and onnxruntime both run
much faster on a CPU than one-dimensional convolutions.
"""

import json
from collections.abc import Sequence
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...core.arrays import Floats
from ...rhythm.beat_features import FEATURES
from ...rhythm.beat_network import FORMAT_VERSION, TEMPOS_BPM
from .. import model_file

_WIDTH = 96
_FINE_WIDTH = 32


class TimeConvolution(nn.Module):
    """A normalized convolution over time. Its weights are one matrix, as Muon needs them."""

    def __init__(
        self, inputs: int, outputs: int, size: int = 1, *, dilation: int = 1, stride: int = 1
    ) -> None:
        super().__init__()
        self.matrix = nn.Parameter(torch.randn(outputs, size * inputs) / (size * inputs) ** 0.5)
        self.norm = nn.BatchNorm2d(outputs, momentum=0.03)
        self.shape = (outputs, 1, size, inputs)
        self.dilation, self.stride = dilation, stride
        self.padding = (dilation * (size - 1) + 1 - stride) // 2

    def forward(self, x: Tensor) -> Tensor:
        weight = self.matrix.view(self.shape).permute(0, 3, 1, 2)
        x = functional.conv2d(
            x, weight, None, (1, self.stride), (0, self.padding), (1, self.dilation)
        )
        normalized: Tensor = self.norm(x)
        return normalized


class Block(nn.Module):
    """A residual block that looks `2 * dilation` places to each side."""

    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.wide = TimeConvolution(_WIDTH, _WIDTH, 5, dilation=dilation)
        self.mix = TimeConvolution(_WIDTH, _WIDTH)
        nn.init.constant_(self.mix.norm.weight, 0.3)

    def forward(self, x: Tensor) -> Tensor:
        out: Tensor = x + self.mix(self.wide(x).relu_())
        return out


def _blocks(*dilations: int) -> nn.Sequential:
    return nn.Sequential(*map(Block, dilations))


def _stretched(x: Tensor, times: float) -> Tensor:
    stretched: Tensor = functional.interpolate(x, scale_factor=(1.0, times))
    return stretched


class BeatNetwork(nn.Module):
    """Onsets at 50 frames a second, rhythm at 25, and tempo and bars at 6.25."""

    mean: Tensor
    scale: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(FEATURES))
        self.register_buffer("scale", torch.ones(FEATURES))
        self.onsets = TimeConvolution(FEATURES, _WIDTH)
        self.halve = TimeConvolution(_WIDTH, _WIDTH, 4, stride=2)
        self.early = _blocks(1, 2, 3, 5, 8, 13)
        self.quarter = TimeConvolution(_WIDTH, _WIDTH, 4, stride=4)
        self.slow = _blocks(1, 3, 7)
        self.context = TimeConvolution(_WIDTH, _WIDTH)
        self.late = _blocks(17, 11, 6, 4, 1)
        self.coarse = TimeConvolution(_WIDTH, _FINE_WIDTH)
        self.fine = TimeConvolution(_WIDTH, _FINE_WIDTH)
        self.join = TimeConvolution(_FINE_WIDTH, _FINE_WIDTH, 5)
        self.summary = TimeConvolution(_WIDTH, _WIDTH)
        self.to_beats = nn.Conv2d(_FINE_WIDTH, 2, 1)
        self.to_phases = nn.Conv2d(_WIDTH, 4, 1)
        self.to_tempo = nn.Conv2d(_WIDTH, 1 + len(TEMPOS_BPM), 1)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """From (batch, frames, FEATURES) to three outputs, each (batch, channels, time).

        They are the beat and downbeat logits; the pulse and tempo logits at each step; and the
        cosine and sine of the beat's and the bar's phase, which only speed up the learning.
        """
        x = ((features - self.mean) * self.scale).unsqueeze(1).permute(0, 3, 1, 2)
        onsets = self.onsets(x).relu_()
        early = self.early(self.halve(onsets))
        slow = self.slow(self.quarter(early.relu()))
        late = self.late(early + _stretched(self.context(slow), 4.0))
        fine = self.join((self.fine(onsets) + _stretched(self.coarse(late), 2.0)).relu_())
        summary = self.summary(slow + functional.avg_pool2d(late.relu(), (1, 4)))
        return (
            self.to_beats(fine.relu_())[:, :, 0],
            self.to_tempo(summary.relu_())[:, :, 0],
            self.to_phases(late)[:, :, 0],
        )


class _Shipped(nn.Module):
    """The network as it is stored, with the outputs of `BeatCurves`."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, features: Tensor) -> tuple[Tensor, ...]:
        beats, steps, _ = self.network(features)
        return beats[:, 0], beats[:, 1], steps[:, 0], steps[:, 1:].transpose(1, 2).softmax(2)


def export(
    network: nn.Module, calibration: Sequence[float], features: Sequence[Floats], path: Path
) -> None:
    """Write the model file. Its blocks compute in 8 bits, in the ranges that `features` give."""
    feeds = [{"features": batch.reshape(1, -1, FEATURES)} for batch in features]
    model = model_file.traced(_Shipped(network), feeds[0], ["beat", "downbeat", "pulse", "tempo"])
    blocks = tuple(f"/network/{part}" for part in ("early", "slow", "late"))
    model = model_file.quantize(model_file.simplified(model), feeds, layers=blocks)
    metadata = {"drumbeam.model": "beats", "drumbeam.format_version": str(FORMAT_VERSION)}
    model_file.save(model, metadata | {"calibration": json.dumps(list(calibration))}, path)
