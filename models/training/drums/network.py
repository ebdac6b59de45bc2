"""The drum network's layers."""

import torch
from torch import Tensor, nn

from ...audio.spectrogram import BANDS
from ...core.hits import ARTICULATIONS, DRUMS
from ..layers import Context, Convolution, as_channels, as_frames, folded, head

_WIDTH = 128
_DILATIONS = (1, 2, 4, 8, 16, 32, 64, 1)
# The last are unused: the processor's convolutions work on 8 channels at a time.
_HIT_OUTPUTS = [len(DRUMS), len(DRUMS), 6]
_ARTICULATION_WIDTH = 48


class ArticulationHead(nn.Module):
    """From the network's state and the levelled bands, which show how a stroke rings, to logits."""

    def __init__(self) -> None:
        super().__init__()
        self.state = Convolution(_WIDTH, _ARTICULATION_WIDTH, (1, 1))
        self.bands = Convolution(BANDS, _ARTICULATION_WIDTH, (1, 1))
        self.context = Context(_ARTICULATION_WIDTH, (2, 5, 13))
        self.logits = head(_ARTICULATION_WIDTH, 16)

    def forward(self, state: Tensor, levelled: Tensor) -> Tensor:
        hidden = self.context(self.state(state) + self.bands(as_channels(levelled)))
        return as_frames(self.logits(hidden)).float()[..., : len(ARTICULATIONS)]


class DrumNetwork(nn.Module):
    """From `network_input` to logits of onsets, velocities, the mask and articulations.

    Nothing in it is strided over time, so a passage gives the same outputs wherever it lies.
    """

    def __init__(self) -> None:
        super().__init__()
        self.local = nn.Sequential(
            Convolution(4, 16, (5, 3), stride=3),
            Convolution(16, 32, (3, 3), stride=2),
            Convolution(32, 64, (3, 3), stride=2),
            Convolution(64, _WIDTH, (BANDS // 12, 1), stride=BANDS // 12),
        )
        # Single bands, which the strides above blur, tell a kick from a bass note.
        self.direct = Convolution(2 * BANDS, _WIDTH, (1, 1))
        self.context = Context(_WIDTH, _DILATIONS)
        self.hits = head(_WIDTH, sum(_HIT_OUTPUTS))
        self.mask_detail = Convolution(_WIDTH, _WIDTH, (1, 1))
        self.mask = head(_WIDTH, 3 * BANDS)
        self.articulations = ArticulationHead()
        nn.init.constant_(self.hits.get_parameter("bias")[: len(DRUMS)], -3.0)
        self.register_buffer("height", torch.linspace(-1, 1, BANDS))

    def forward(self, levelled: Tensor, contrast: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Both inputs are (batch, frames, bands)."""
        before = torch.cat([levelled[:, :1], levelled[:, :1], levelled], dim=1)[:, :-2]
        rise = 2 * (levelled - before)
        planes = (levelled, rise, contrast, self.get_buffer("height").expand_as(levelled))
        # onnxruntime would merge plain transpositions into one that is five times as slow.
        state = self.local(torch.stack([torch.einsum("nfb->nbf", x) for x in planes], dim=1))
        state = self.context(state + self.direct(as_channels(torch.cat([rise, contrast], dim=2))))
        hits = as_frames(self.hits(state)).float()
        # The state knows what is struck; the inputs know each band's detail.
        base, *slopes = as_frames(self.mask(self.mask_detail(state))).float().chunk(3, dim=2)
        mask = base + slopes[0] * contrast + slopes[1] * levelled
        onsets, velocities, _ = torch.split(hits, _HIT_OUTPUTS, dim=2)
        return onsets, velocities, mask, self.articulations(state, levelled)


class DrumProbabilities(nn.Module):
    """The network as it is stored. Only the articulations stay logits."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = folded(network)

    def forward(self, levelled: Tensor, contrast: Tensor) -> tuple[Tensor, ...]:
        *logits, articulations = self.network(levelled, contrast)
        return *map(torch.sigmoid, logits), articulations
