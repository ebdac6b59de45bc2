"""The drum network's layers."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from ...audio.spectrogram import BANDS
from ...core.hits import ARTICULATIONS, DRUMS
from ...transcription.network import FRAMES_PER_STEP
from ..layers import Context, Convolution, as_channels, as_frames, folded, head


class Size(NamedTuple):
    local: tuple[int, int, int]
    """The channels of the convolutions over bands."""
    width: int
    dilations: tuple[int, ...]


SMALL = Size((16, 32, 64), 128, (1, 2, 4, 8, 16, 32, 3, 1))
LARGE = Size((32, 48, 96), 192, (*SMALL.dilations, 2, 6, 12, 1))

# The last are unused: the processor's convolutions work on 8 channels at a time.
_HIT_OUTPUTS = [len(DRUMS), len(DRUMS), 6]
_ARTICULATION_WIDTH, _ARTICULATION_OUTPUTS = 48, 16


def _by_step(frames: Tensor) -> Tensor:
    """(batch, frames, features) as channels, with each step's frames side by side."""
    return as_channels(frames.reshape(frames.shape[0], -1, FRAMES_PER_STEP * int(frames.shape[2])))


def _by_frame(channels: Tensor) -> Tensor:
    """The inverse of `_by_step`."""
    steps = as_frames(channels).float()
    return steps.reshape(steps.shape[0], -1, int(steps.shape[2]) // FRAMES_PER_STEP)


class ArticulationHead(nn.Module):
    """From the network's state and the levelled bands, which show how a stroke rings, to logits."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.state = Convolution(width, _ARTICULATION_WIDTH, (1, 1))
        self.bands = Convolution(FRAMES_PER_STEP * BANDS, _ARTICULATION_WIDTH, (1, 1))
        self.context = Context(_ARTICULATION_WIDTH, (1, 3, 6))
        self.logits = head(_ARTICULATION_WIDTH, FRAMES_PER_STEP * _ARTICULATION_OUTPUTS)

    def forward(self, state: Tensor, levelled: Tensor) -> Tensor:
        hidden = self.context(self.state(state) + self.bands(_by_step(levelled)))
        return _by_frame(self.logits(hidden))[..., : len(ARTICULATIONS)]


class DrumNetwork(nn.Module):
    """From `network_input` to logits of onsets, velocities, the mask and articulations.

    It reads and predicts each frame, but works in steps of two frames, at half the cost.
    """

    def __init__(self, size: Size = SMALL) -> None:
        super().__init__()
        (first, second, third), width, dilations = size
        self.local = nn.Sequential(
            Convolution(4, first, (5, 4), stride=3, hop=FRAMES_PER_STEP),
            Convolution(first, second, (3, 3), stride=2),
            Convolution(second, third, (3, 3), stride=2),
            Convolution(third, width, (BANDS // 12, 1), stride=BANDS // 12),
        )
        # Single bands, which the strides above blur, tell a kick from a bass note.
        self.direct = Convolution(FRAMES_PER_STEP * 2 * BANDS, width, (1, 1))
        self.context = Context(width, dilations)
        self.hits = head(width, FRAMES_PER_STEP * sum(_HIT_OUTPUTS))
        self.mask_detail = Convolution(width, width, (1, 1))
        self.mask = head(width, (FRAMES_PER_STEP + 2) * BANDS)
        self.articulations = ArticulationHead(width)
        biases = self.hits.get_parameter("bias").view(FRAMES_PER_STEP, -1)
        nn.init.constant_(biases[:, : len(DRUMS)], -3.0)
        self.register_buffer("height", torch.linspace(-1, 1, BANDS))

    def forward(self, levelled: Tensor, contrast: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Both inputs are (batch, frames, bands), of whole steps."""
        before = torch.cat([levelled[:, :1], levelled[:, :1], levelled], dim=1)[:, :-2]
        rise = 2 * (levelled - before)
        planes = (levelled, rise, contrast, self.get_buffer("height").expand_as(levelled))
        # onnxruntime would merge plain transpositions into one that is five times as slow.
        state = self.local(torch.stack([torch.einsum("nfb->nbf", x) for x in planes], dim=1))
        state = self.context(state + self.direct(_by_step(torch.cat([rise, contrast], dim=2))))
        onsets, velocities, _ = torch.split(_by_frame(self.hits(state)), _HIT_OUTPUTS, dim=2)
        # The state knows what is struck; the inputs know each band's detail.
        terms = torch.unflatten(as_frames(self.mask(self.mask_detail(state))), 2, (-1, BANDS))
        mask, *slopes = torch.split(terms.float(), [FRAMES_PER_STEP, 1, 1], dim=2)
        for slope, detail in zip(slopes, (contrast, levelled), strict=True):
            mask = mask + slope * detail.reshape_as(mask)
        return onsets, velocities, mask.reshape_as(levelled), self.articulations(state, levelled)


class DrumProbabilities(nn.Module):
    """The network as it is stored. Only the articulations stay logits."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = folded(network)

    def forward(self, levelled: Tensor, contrast: Tensor) -> tuple[Tensor, ...]:
        *logits, articulations = self.network(levelled, contrast)
        return *map(torch.sigmoid, logits), articulations
