"""Start a wider and deeper network from a trained one, so that it has less to learn."""

import torch
from torch import Tensor, nn

from .layers import Convolution

# A new layer starts with this gain. At 0, its rectifier would pass no gradient.
_NEW_LAYER_GAIN = 0.03


def _tensors(layer: nn.Module) -> list[Tensor]:
    """A layer's weight, with inputs on the last axis, and then its values for each output."""
    if isinstance(layer, Convolution):
        norm = layer.norm
        statistics = map(norm.get_buffer, ("running_mean", "running_var"))
        return [layer.matrix.view(layer.shape), norm.weight, norm.bias, *statistics]
    return [layer.get_parameter("weight").movedim(1, -1), layer.get_parameter("bias")]


@torch.no_grad()
def grow(trained: nn.Module, network: nn.Module) -> None:
    """Make the first channels of each of the network's layers do what the trained one's do.

    The other channels keep their random weights, and those first ones don't yet read them.
    """
    known = dict(trained.named_modules())
    for name, layer in network.named_modules():
        if name in known and isinstance(layer, Convolution | nn.Conv2d):
            (weight, *values), (old_weight, *old_values) = _tensors(layer), _tensors(known[name])
            outputs, *_, inputs = old_weight.shape
            weight *= old_weight.std() / weight.std()
            weight[:outputs] = 0
            weight[:outputs, ..., :inputs] = old_weight
            for value, old in zip(values, old_values, strict=True):
                value[:outputs] = old
                value[outputs:] *= old.abs().mean()
        elif isinstance(layer, Convolution):
            layer.norm.weight.fill_(_NEW_LAYER_GAIN)
