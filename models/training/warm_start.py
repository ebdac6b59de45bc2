"""Start a network from the weights in a model file, so that training goes on from there."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from ..core.errors import BadFileError
from ..weights.inference import session

log = logging.getLogger(__name__)

# A normalized layer's scale only sets how fast it learns. This is a trained one's.
_MATRIX_RMS = 0.08


def _layer_name(node: str) -> str:
    """`early.0.wide`, for a node that the exporter named `/network/early/early.0/wide/Conv`."""
    names: list[str] = []
    for scope in node.split("/")[2:-1]:
        if names and scope.startswith(f"{names[-1]}."):
            names.pop()
        names.append(scope)
    return ".".join(names)


def _stored(path: Path) -> dict[str, Tensor]:
    """The file's constants in 32 bits, with `NAME.weight` and `NAME.bias` for each convolution."""
    session(path)  # It names what is wrong with a file that is no model.
    graph = onnx.load(path).graph
    values = {
        each.name.removesuffix(".half"): torch.tensor(
            numpy_helper.to_array(each).astype(np.float32)
        )
        for each in graph.initializer
    }
    stored = {name.removeprefix("network."): value for name, value in values.items()}
    for node in graph.node:
        # The one-letter names are those of the operators' specification.
        inputs = [values.get(name, torch.zeros(())) for name in node.input]
        if node.op_type == "Conv":
            _, w, *b = inputs
        elif node.op_type == "QLinearConv":
            _, x_scale, _, w, w_scale, w_zero, _, _, *b = inputs
            w = (w - w_zero.view(-1, 1, 1, 1)) * w_scale.view(-1, 1, 1, 1)
            b = [each * x_scale * w_scale for each in b]
        else:
            continue
        if b and node.name.startswith("/network/"):
            name = _layer_name(node.name)
            stored |= {f"{name}.weight": w, f"{name}.bias": b[0]}
    return stored


def _unfold(scale: Tensor, bias: Tensor, norm: nn.BatchNorm2d, inputs: tuple[Tensor]) -> None:
    """Make a normalization, with its input's statistics, multiply by `scale` and add `bias`."""
    variance, mean = torch.var_mean(inputs[0].float(), dim=(0, 2, 3))
    norm.get_buffer("running_mean").copy_(mean)
    norm.get_buffer("running_var").copy_(variance)
    norm.weight.copy_(scale * (variance + norm.eps).sqrt())
    norm.bias.copy_(scale * mean + bias)


@torch.no_grad()
def warm_start(network: nn.Module, path: Path, run: Callable[[], object]) -> None:
    """Give the network the convolutions and buffers that `path` has, by their names.

    The file has each batch normalization folded into its convolution. To part them again, `run`
    must pass one typical batch through the network.
    """
    stored, hooks, loaded = _stored(path), [], 0
    for name, buffer in network.named_buffers():
        if name in stored:
            buffer.copy_(stored[name])
    for name, layer in network.named_modules():
        norm = getattr(layer, "norm", None)
        # `folded` puts each normalized convolution first in a `Sequential`.
        key = f"{name}.0" if norm and f"{name}.0.weight" in stored else name
        weight, bias = stored.get(f"{key}.weight"), stored.get(f"{key}.bias")
        if weight is None or bias is None:
            continue
        rows = weight.permute(0, 2, 3, 1).flatten(1) if weight.ndim == 4 else weight
        if isinstance(norm, nn.BatchNorm2d) and layer.get_parameter("matrix").shape == rows.shape:
            scale = rows.square().mean(dim=1).sqrt().clamp(min=1e-12) / _MATRIX_RMS
            layer.get_parameter("matrix").copy_(rows / scale[:, None])
            hooks.append(norm.register_forward_pre_hook(partial(_unfold, scale, bias)))
            loaded += 1
        elif isinstance(layer, nn.Conv2d) and layer.weight.shape == weight.shape:
            layer.weight.copy_(weight)
            layer.get_parameter("bias").copy_(bias)
            loaded += 1
    if len(hooks) < sum(isinstance(layer, nn.BatchNorm2d) for layer in network.modules()):
        cause = "its layers are not those of the network to be trained; start from a newer model"
        raise BadFileError(str(path), cause)
    network.eval()
    run()
    for hook in hooks:
        hook.remove()
    log.info("starting from %d layers of %s", loaded, path)
