"""Fit a network in steps that can be resumed."""

import logging
import shutil
import sysconfig
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from ..io.output import whole_file

log = logging.getLogger(__name__)

_CHECKPOINT_STEPS = 250
_AVERAGE_STEPS = 5
_MOMENTUM = 0.95
_STEPS_WORTH_COMPILING = 2000


def half_precision() -> torch.autocast:
    """A context that computes in bfloat16 where the processor does that quickly."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())


def compiled(network: nn.Module, steps: int) -> Callable[..., tuple[Tensor, ...]]:
    """The network with its passes over memory fused, for a long run with a C++ compiler at hand."""
    possible = shutil.which("g++") and Path(sysconfig.get_path("include"), "Python.h").exists()
    return torch.compile(network) if possible and steps >= _STEPS_WORTH_COMPILING else network


class Muon(torch.optim.Optimizer):
    """Nesterov momentum, with each matrix's update made orthogonal and as large as AdamW's.

    `torch.optim.Muon` always orthogonalizes in bfloat16, which takes longer than the rest of a
    step on a processor that has to emulate it.
    """

    def __init__(self, matrices: Iterable[Tensor], *, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        for matrix in group["params"]:
            if matrix.grad is not None:
                mean = self.state[matrix].setdefault("momentum_buffer", torch.zeros_like(matrix))
                update = matrix.grad.lerp(mean.lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM)
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(_orthogonal(update), alpha=0.2 * group["lr"] * max(matrix.shape) ** 0.5)


def _orthogonal(matrix: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1, by five Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    x: Tensor = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x


class Fitting:
    """Muon for the parameters named `matrix` and AdamW for the rest, from the last checkpoint.

    The rate is constant for 30% of `steps`, then falls to 0. `average` has the mean weights of
    the last 250 steps or so.
    """

    def __init__(
        self, network: nn.Module, checkpoint: Path, *, steps: int, rate: float = 3e-3
    ) -> None:
        self._network, self._checkpoint = network, checkpoint
        self._steps, self._rate, self.done = steps, rate, 0
        average = get_ema_multi_avg_fn(0.98)  # type: ignore[no-untyped-call]
        self._mean = AveragedModel(network, multi_avg_fn=average, use_buffers=True)
        matrices = [p for name, p in network.named_parameters() if name.endswith("matrix")]
        others = [p for name, p in network.named_parameters() if not name.endswith("matrix")]
        self._optimizers: list[torch.optim.Optimizer] = [
            Muon(matrices, weight_decay=0.05),
            torch.optim.AdamW(others, weight_decay=0.0, betas=(0.9, 0.98), fused=True),
        ]
        if checkpoint.exists():
            self.done, states = torch.load(checkpoint, weights_only=True)
            for part, state in zip(self._parts, states, strict=True):
                part.load_state_dict(state)
            log.info("resuming at step %d of %d", self.done, steps)

    @property
    def _parts(self) -> list[nn.Module | torch.optim.Optimizer]:
        return [self._network, self._mean, *self._optimizers]

    @property
    def average(self) -> nn.Module:
        return self._mean.module

    def run(self, loss_of: Callable[[int], Tensor], until: int) -> None:
        """Go on to step `until`. A batch must depend on the step's number alone."""
        losses = []
        torch.set_flush_denormal(True)
        for step in range(self.done + 1, until + 1):
            self._network.train().zero_grad()
            loss = loss_of(step)
            loss.backward()  # type: ignore[no-untyped-call]
            nn.utils.clip_grad_norm_(self._network.parameters(), 2.0, error_if_nonfinite=True)
            rate = self._rate * min(step / 50, 1, (1.005 - step / self._steps) / 0.7)
            for optimizer in self._optimizers:
                optimizer.param_groups[0]["lr"] = rate
                optimizer.step()
            if step % _AVERAGE_STEPS == 0 or step == until:
                self._mean.update_parameters(self._network)
            self.done = step
            losses.append(loss.item())
            if step % _CHECKPOINT_STEPS == 0 or step == until:
                with whole_file(self._checkpoint) as temporary, temporary.open("wb") as file:
                    torch.save((step, [part.state_dict() for part in self._parts]), file)
                log.info("step %d of %d, loss %.4f", step, self._steps, np.mean(losses))
                losses.clear()
        torch.set_flush_denormal(False)
