"""The training loop of the beat network."""

import logging
import time
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from ...output import whole_file
from ...rhythm.beat_network import FRAMES_PER_STEP
from .batches import Batches
from .network import BeatNetwork

_log = logging.getLogger(__name__)

# Examples and frames in a batch. A few fixed shapes keep PyTorch's kernel cache small.
_SHAPES = ((12, 640), (12, 640), (7, 1152))
_CHECKPOINT_STEPS = 100
# A batch costs nearly as much to draw as to learn from, so it is used again this many steps on.
_ECHO_STEPS = 50
# For smaller matrices than this, a step of Muon costs more time than it saves.
_SMALL_MATRIX = 5000


def learn(
    network: BeatNetwork, batches: Batches, checkpoint: Path, *, steps: int, rate: float, seed: int
) -> None:
    """Train for `steps`, from where `checkpoint` stopped if it exists."""
    matrices = [p for p in network.parameters() if p.ndim == 2 and p.numel() > _SMALL_MATRIX]
    others = [p for p in network.parameters() if all(p is not m for m in matrices)]
    optimizers: tuple[torch.optim.Optimizer, ...] = (
        torch.optim.Muon(matrices, weight_decay=0.05, adjust_lr_fn="match_rms_adamw", ns_steps=3),
        torch.optim.AdamW(others, weight_decay=0, fused=True),
    )
    parts: tuple[nn.Module | torch.optim.Optimizer, ...] = (network, *optimizers)
    first = 0
    if checkpoint.exists():
        first, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    elif not network.mean.any():
        features = torch.from_numpy(batches.draw(np.random.default_rng(seed), 48, 640)["features"])
        network.mean, network.scale = features.mean((0, 1)), 1 / (features.std((0, 1)) + 1e-3)

    @lru_cache(_ECHO_STEPS)
    def draw(number: int) -> dict[str, Tensor]:
        drawn = batches.draw(np.random.default_rng([seed, number]), *_SHAPES[number % len(_SHAPES)])
        return {key: torch.from_numpy(values) for key, values in drawn.items()}

    network.train()
    recent = []
    for step in range(first, steps):
        batch = draw(step // (2 * _ECHO_STEPS) * _ECHO_STEPS + step % _ECHO_STEPS)
        with torch.autocast("cpu", torch.bfloat16):
            outputs = network(batch["features"])
        losses = _losses(outputs, batch)
        losses.sum().backward()  # type: ignore[no-untyped-call]
        for optimizer in optimizers:
            schedule = min((step + 1) / 40, 1, 0.02 + (1 - step / steps) / 0.6)
            optimizer.param_groups[0]["lr"] = rate * schedule
            optimizer.step()
            optimizer.zero_grad()
        recent.append(losses.detach().numpy())
        if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == steps:
            with whole_file(checkpoint) as temporary, temporary.open("wb") as file:
                torch.save([step + 1, *(p.state_dict() for p in parts)], file)
            mean, cpu_s = np.mean(recent, axis=0).round(3), time.process_time()
            _log.info("step %d of %d, %.0f CPU s: losses %s", step + 1, steps, cpu_s, mean)
            recent.clear()


def _losses(outputs: tuple[Tensor, ...], batch: dict[str, Tensor]) -> Tensor:
    """The weighted losses of beat, downbeat, pulse, tempo, beat phase and bar phase."""
    beats, steps, phases = (output.float() for output in outputs)
    errors = (phases - (batch["phases"][..., ::2] + batch["phases"][..., 1::2]) / 2) ** 2
    near_beats = (batch["beat"] + 0.02) * batch["bars"]
    return torch.stack(
        [
            6 * cross_entropy(beats[:, 0], batch["beat"]),
            8 * cross_entropy(beats[:, 1], batch["downbeat"], near_beats),
            0.5 * cross_entropy(steps[:, 0], batch["pulse"][:, ::FRAMES_PER_STEP]),
            -0.2 * (steps[:, 1:].log_softmax(1) * batch["tempo"]).sum(1).mean(),
            (errors[:, :2] * batch["pulse"][:, None, ::2]).mean(),
            (errors[:, 2:] * batch["bars"][:, None, ::2]).mean(),
        ]
    )
