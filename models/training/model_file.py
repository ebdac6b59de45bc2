"""Store a network as an ONNX file, in 8 bits or in half precision."""

import io
import logging
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import torch
from onnx import numpy_helper
from onnxruntime import quantization
from torch import nn

from ..core.arrays import Floats
from ..io.output import whole_file

Feed = Mapping[str, Floats]
"""A value for each input of a network, in the order of its arguments."""


def traced(network: nn.Module, feed: Feed, outputs: list[str]) -> onnx.ModelProto:
    """The network's graph. Axis 1 of each input and output may have any length."""
    file = io.BytesIO()
    # The newer exporter needs one more package, and records the paths of the source files.
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.eval(),
            tuple(map(torch.from_numpy, feed.values())),
            file,  # type: ignore[arg-type]
            input_names=list(feed),
            output_names=outputs,
            dynamic_axes={name: {1: f"{name}_length"} for name in (*feed, *outputs)},
            opset_version=17,
            dynamo=False,
        )
    return onnx.load_from_string(file.getvalue())


def in_half_precision(model: onnx.ModelProto) -> onnx.ModelProto:
    """The model with its larger weights stored in 16 bits. It still computes in 32."""
    for weights in model.graph.initializer:
        values, name = numpy_helper.to_array(weights), weights.name
        if values.size > 1000 and values.dtype == np.float32:
            weights.CopyFrom(numpy_helper.from_array(values.astype(np.float16), f"{name}.half"))
            cast = onnx.helper.make_node("Cast", [weights.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    return model


def simplified(model: onnx.ModelProto) -> onnx.ModelProto:
    """The model with its constants computed, and its normalizations folded into its weights."""
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    with tempfile.TemporaryDirectory() as folder:
        options.optimized_model_filepath = path = str(Path(folder, "model.onnx"))
        onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
        return onnx.load(path)


class _Feeds(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, feeds: Iterable[Feed]) -> None:
        self._feeds = iter(feeds)

    def get_next(self) -> Feed | None:
        return next(self._feeds, None)


def quantize(
    model: onnx.ModelProto, feeds: Iterable[Feed], *, layers: tuple[str, ...]
) -> onnx.ModelProto:
    """The model with the nodes whose names start with `layers` computing in 8-bit integers.

    Each value's range is fixed, at the mean of its ranges over `feeds`, so no part of an input
    changes the result for another. Weights use 7 bits, because with 8 the sums overflow on
    x86 processors that lack VNNI.
    """
    kinds = ("Conv", "Relu", "Add")
    names = [n.name for n in model.graph.node if n.op_type in kinds and n.name.startswith(layers)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.onnx")
        logging.disable(logging.WARNING)  # It advises a preparation that this graph doesn't need.
        try:
            quantization.quantize_static(
                model,
                path,
                _Feeds(feeds),
                quantization.QuantFormat.QOperator,
                op_types_to_quantize=list(kinds),
                nodes_to_quantize=names,
                per_channel=True,
                reduce_range=True,
                activation_type=quantization.QuantType.QUInt8,
                extra_options={"CalibMovingAverage": True},
            )
        finally:
            logging.disable(logging.NOTSET)
        return onnx.load(path)


def save(model: onnx.ModelProto, metadata: dict[str, str], path: Path) -> None:
    """Write a model file, whole or not at all."""
    onnx.helper.set_model_props(model, metadata)
    with whole_file(path) as temporary:
        temporary.write_bytes(model.SerializeToString())
