"""The layer that the drum network and the low network are built from."""

import copy

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_weights


class Convolution(nn.Module):
    """A convolution over (band, time), then batch normalization and a rectifier.

    Its weight is a matrix, because the Muon optimizer takes nothing else. Time is the last axis,
    along which the processor's convolutions are three times as fast. `stride` is over bands,
    and `hop` over time.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        size: tuple[int, int],
        *,
        stride: int = 1,
        hop: int = 1,
        dilation: int = 1,
    ) -> None:
        super().__init__()
        self.shape = (outputs, *size, inputs)
        self.stride, self.dilation = (stride, hop), (1, dilation)
        self.padding = ((size[0] - stride + 1) // 2, (size[1] - hop + 1) // 2 * dilation)
        self.matrix = nn.Parameter(torch.empty(outputs, size[0] * size[1] * inputs))
        nn.init.kaiming_uniform_(self.matrix)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        weight = self.matrix.view(self.shape).permute(0, 3, 1, 2)
        x = x.contiguous(memory_format=torch.channels_last)
        x = functional.conv2d(x, weight, None, self.stride, self.padding, self.dilation)
        return functional.relu(self.norm(x), inplace=True)


def folded(network: nn.Module) -> nn.Module:
    """A copy for export, with each normalization folded into its convolution's weights."""
    network = copy.deepcopy(network).eval()
    for name, layer in list(network.named_modules()):
        if isinstance(layer, Convolution):
            outputs, height, width, inputs = layer.shape
            plain = nn.Conv2d(
                inputs, outputs, (height, width), layer.stride, layer.padding, layer.dilation
            )
            weight, norm = layer.matrix.view(layer.shape).permute(0, 3, 1, 2), layer.norm
            mean, variance = norm.get_buffer("running_mean"), norm.get_buffer("running_var")
            plain.weight, plain.bias = fuse_conv_bn_weights(
                weight, None, mean, variance, norm.eps, norm.weight, norm.bias
            )
            network.set_submodule(name, nn.Sequential(plain, nn.ReLU()))
    return network


class Context(nn.ModuleList):
    """Residual convolutions over time, one for each dilation."""

    def __init__(self, width: int, dilations: tuple[int, ...]) -> None:
        super().__init__(Convolution(width, width, (1, 3), dilation=d) for d in dilations)

    def forward(self, state: Tensor) -> Tensor:
        for layer in self:
            state = state + layer(state)
        return state


def head(inputs: int, outputs: int) -> nn.Conv2d:
    """A linear map of the channels, which starts near 0."""
    layer = nn.Conv2d(inputs, outputs, 1)
    nn.init.normal_(layer.weight, std=0.01)
    nn.init.zeros_(layer.get_parameter("bias"))
    return layer


def as_channels(frames: Tensor) -> Tensor:
    """(batch, frames, features) as (batch, features, 1, frames), which moves no data."""
    return frames.unsqueeze(1).permute(0, 3, 1, 2)


def as_frames(channels: Tensor) -> Tensor:
    """The inverse of `as_channels`."""
    return channels.permute(0, 2, 3, 1).squeeze(1)
