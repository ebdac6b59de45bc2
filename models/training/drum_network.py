"""The drum network's layers, and its export to ONNX."""

import io
import warnings
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..audio.spectrogram import BANDS
from ..output import whole_file
from ..transcription.hits import DRUMS
from ..transcription.network import FORMAT_KEY, FORMAT_VERSION

_WIDTH = 128
# Most of the drums' energy lies under 800 Hz, where one band tells a kick from a bass note.
_LOW_BANDS = 32
_LOW_WIDTH = 96
_DILATIONS = (1, 2, 4, 8, 16, 32)


class _Convolution(nn.Module):
    """A convolution over (band, time), then batch normalization and a rectifier.

    Its weight is a matrix, because the Muon optimizer takes nothing else. Time is the last axis,
    along which the processor's convolutions are three times as fast.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        size: tuple[int, int],
        *,
        stride: int = 1,
        dilation: int = 1,
    ) -> None:
        super().__init__()
        self.shape = (outputs, *size, inputs)
        self.stride, self.dilation = (stride, 1), (1, dilation)
        self.padding = ((size[0] - stride + 1) // 2, size[1] // 2 * dilation)
        self.matrix = nn.Parameter(torch.empty(outputs, size[0] * size[1] * inputs))
        nn.init.kaiming_uniform_(self.matrix)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        weight = self.matrix.view(self.shape).permute(0, 3, 1, 2)
        x = x.contiguous(memory_format=torch.channels_last)
        x = functional.conv2d(x, weight, None, self.stride, self.padding, self.dilation)
        return functional.relu(self.norm(x), inplace=True)


class DrumNetwork(nn.Module):
    """From `network_input` to logits of onsets, velocities and the mask, for every frame.

    Nothing in it is strided over time, so a passage gives the same outputs wherever it lies.
    """

    def __init__(self) -> None:
        super().__init__()
        self.local = nn.Sequential(
            _Convolution(3, 16, (5, 3), stride=3), _Convolution(16, 32, (3, 3), stride=2)
        )
        self.gather = nn.Sequential(
            _Convolution(32, 32, (3, 3), stride=2),
            _Convolution(32, _WIDTH, (BANDS // 12, 1), stride=BANDS // 12),
        )
        self.context = nn.ModuleList(
            _Convolution(_WIDTH, _WIDTH, (1, 3), dilation=dilation) for dilation in _DILATIONS
        )
        self.low_input = _Convolution(2 * _LOW_BANDS, _WIDTH, (1, 3))
        self.low_context = nn.Sequential(
            _Convolution(_WIDTH + 2 * _LOW_BANDS, _LOW_WIDTH, (1, 3)),
            _Convolution(_LOW_WIDTH, _LOW_WIDTH, (1, 3), dilation=3),
        )
        self.low_mask = nn.Conv2d(_LOW_WIDTH, _LOW_BANDS, 1)
        self.hits = nn.Linear(_WIDTH, 2 * len(DRUMS))
        self.mask = nn.Linear(_WIDTH, 2 * BANDS)
        self.local_mask = nn.Conv2d(32, 6, 1)
        for head in (self.hits, self.mask, self.local_mask, self.low_mask):
            nn.init.normal_(head.weight, std=0.01)
        nn.init.constant_(self.hits.bias[: len(DRUMS)], -3.0)

    def forward(self, levelled: Tensor, contrast: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Both inputs are (batch, frames, bands)."""
        rise = levelled - torch.cat([levelled[:, :1], levelled[:, :1], levelled], dim=1)[:, :-2]
        channels = torch.stack([x.transpose(1, 2) for x in (levelled, 2 * rise, contrast)], dim=1)
        local = self.local(channels)
        low = torch.cat([levelled[..., :_LOW_BANDS], contrast[..., :_LOW_BANDS]], dim=2)
        low = low.unsqueeze(1).permute(0, 3, 1, 2).to(local.dtype)
        state = self.gather(local) + self.low_input(low)
        for layer in self.context:
            state = state + layer(state)
        low_detail = self.low_mask(self.low_context(torch.cat([state, low], dim=1)))
        low_detail = functional.pad(low_detail.squeeze(2).transpose(1, 2), (0, BANDS - _LOW_BANDS))
        state = state.squeeze(2).transpose(1, 2)
        hits, mask = self.hits(state), self.mask(state)
        # The state knows what is struck; the contrast and the early layers know each band's detail.
        detail = self.local_mask(local).transpose(1, 2).flatten(1, 2).transpose(1, 2)
        mask = mask[..., :BANDS] + mask[..., BANDS:] * contrast + detail + low_detail
        return hits[..., : len(DRUMS)], hits[..., len(DRUMS) :], mask


class _Probabilities(nn.Module):
    def __init__(self, network: DrumNetwork) -> None:
        super().__init__()
        self.network = network

    def forward(self, levelled: Tensor, contrast: Tensor) -> tuple[Tensor, ...]:
        return tuple(torch.sigmoid(logits) for logits in self.network(levelled, contrast))


def export(network: DrumNetwork, path: Path) -> None:
    """Write the model file that `models.transcription.network` runs."""
    inputs, outputs = ["levelled", "contrast"], ["onsets", "velocities", "mask"]
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The newer exporter needs one more package, and records the paths of the source files.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            _Probabilities(network).eval(),
            (torch.zeros(1, 50, BANDS), torch.zeros(1, 50, BANDS)),
            buffer,  # type: ignore[arg-type]
            input_names=inputs,
            output_names=outputs,
            dynamic_axes={name: {1: "frames"} for name in inputs + outputs},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(buffer.getvalue())
    onnx.helper.set_model_props(model, {FORMAT_KEY: str(FORMAT_VERSION)})
    with whole_file(path) as temporary:
        temporary.write_bytes(model.SerializeToString())
