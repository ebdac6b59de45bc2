"""One round of the beat network's training."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from ...core.arrays import Floats
from ...rhythm.beat_network import FRAMES_PER_STEP
from ..fitting import Fitting, half_precision
from ..warm_start import warm_start
from .batches import Batches
from .network import BeatNetwork
from .teachers import soften

# Examples and frames in a batch. A few fixed shapes keep PyTorch's kernel cache small.
_SHAPES = ((12, 640), (12, 640), (7, 1152))
# A batch costs nearly as much to draw as to learn from, so it is used again this many steps on.
_ECHO_STEPS = 50


def new_network(features: Floats, start: Path | None) -> BeatNetwork:
    """A network scaled to a typical batch of `features`, with any weights that `start` has."""
    network, batch = BeatNetwork(), torch.from_numpy(features)
    network.mean, network.scale = batch.mean((0, 1)), 1 / (batch.std((0, 1)) + 1e-3)
    if start:
        warm_start(network, start, lambda: network(batch))
    return network


def learn(
    network: BeatNetwork,
    batches: Batches,
    checkpoint: Path,
    *,
    steps: int,
    rate: float,
    seed: int,
    teachers: Sequence[Path],
) -> nn.Module:
    """Train for `steps`, from where `checkpoint` stopped. Return the averaged network."""

    @lru_cache(_ECHO_STEPS)
    def draw(number: int) -> dict[str, Tensor]:
        drawn = batches.draw(np.random.default_rng([seed, number]), *_SHAPES[number % len(_SHAPES)])
        soften(drawn, teachers)
        return {key: torch.from_numpy(values) for key, values in drawn.items()}

    def loss(step: int) -> Tensor:
        batch = draw(step // (2 * _ECHO_STEPS) * _ECHO_STEPS + step % _ECHO_STEPS)
        with half_precision():
            outputs = network(batch["features"])
        return _loss(outputs, batch)

    fitting = Fitting(network, checkpoint, steps=steps, rate=rate)
    fitting.run(loss, steps)
    return fitting.average


def _loss(outputs: tuple[Tensor, ...], batch: dict[str, Tensor]) -> Tensor:
    """The sum of the losses of beat, downbeat, pulse, tempo, beat phase and bar phase."""
    beats, steps, phases = (output.float() for output in outputs)
    errors = (phases - (batch["phases"][..., ::2] + batch["phases"][..., 1::2]) / 2) ** 2
    near_beats = (batch["beat"] + 0.02) * batch["bars"]
    return (
        6 * cross_entropy(beats[:, 0], batch["beat"])
        + 8 * cross_entropy(beats[:, 1], batch["downbeat"], near_beats)
        + 0.5 * cross_entropy(steps[:, 0], batch["pulse"][:, ::FRAMES_PER_STEP])
        - 0.2 * (steps[:, 1:].log_softmax(1) * batch["tempo"]).sum(1).mean()
        + (errors[:, :2] * batch["pulse"][:, None, ::2]).mean()
        + (errors[:, 2:] * batch["bars"][:, None, ::2]).mean()
    )
