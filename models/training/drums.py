"""Train the drum network: on rendered mixes first, then with real music that it has labelled."""

import logging
from dataclasses import replace

import numpy as np
import torch
from numpy.random import Generator, default_rng
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from ..output import whole_file
from ..transcription.network import WEIGHTS, network_input
from .bank import Bank, render_bank
from .drum_network import DrumNetwork, export
from .job import TrainingJob
from .mixing import draw_example
from .real_clips import labelled_clips, model_labelled_clips

log = logging.getLogger(__name__)

_BATCH = 12
_STEPS = {"rendered": 4000, "real": 24_000}
_CHECKPOINT_STEPS = 250
_LEARNING_RATE = 3e-3


def _loss(network: DrumNetwork, bank: Bank, rng: Generator) -> Tensor:
    examples = [draw_example(bank, rng) for _ in range(_BATCH)]
    power, *targets = (np.stack(column).astype("f") for column in zip(*examples, strict=True))
    # A passage is often louder or softer than the seconds around it.
    gain = rng.normal(0, 0.2, (_BATCH, 1, 1)).astype("f")
    levelled, contrast = network_input(power)
    with torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported()):
        outputs = network(torch.from_numpy(levelled + gain), torch.from_numpy(contrast))
    onset_logits, velocity_logits, mask_logits = (output.float() for output in outputs)
    onsets, velocities, mask = map(torch.from_numpy, targets)
    onset_loss = cross_entropy(
        onset_logits, onsets.clamp(min=0), (onsets >= 0).float(), pos_weight=torch.tensor(1.5)
    )
    velocity_loss = ((velocity_logits.sigmoid() - velocities).square() * (velocities > 0)).mean()
    # The loud bands decide how a stem sounds. The logarithm of an example's error goes as its SDR.
    energy, known = torch.from_numpy(power), mask[:, 0, 0] >= 0
    energy = energy[known] / energy[known].mean(dim=(1, 2), keepdim=True).clamp(min=1e-9)
    mask, mask_logits = mask[known], mask_logits[known]
    weight = energy**0.4
    shape_loss = cross_entropy(mask_logits, mask, weight / weight.mean().clamp(min=1e-9))
    error = ((mask_logits.sigmoid() - mask).square() * energy).mean(dim=(1, 2))
    mask_loss = 0.5 * shape_loss + 0.4 * torch.log(error + 0.04).mean()
    loss: Tensor = 10 * onset_loss + 80 * velocity_loss + 2 * mask_loss
    return loss


def _fit(network: DrumNetwork, bank: Bank, job: TrainingJob, stage: str) -> None:
    """Run one stage from its last checkpoint. A step's batch depends on its number alone."""
    steps = job.scaled(_STEPS[stage], least=2)
    matrices = [p for name, p in network.named_parameters() if name.endswith("matrix")]
    others = [p for name, p in network.named_parameters() if not name.endswith("matrix")]
    optimizers = [
        torch.optim.Muon(matrices, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0.0, betas=(0.9, 0.98)),
    ]
    path, done = job.work / f"{stage}.checkpoint", 0
    if path.exists():
        done, weights, states = torch.load(path, weights_only=True)
        network.load_state_dict(weights)
        for optimizer, state in zip(optimizers, states, strict=True):
            optimizer.load_state_dict(state)
        log.info("%s: resuming at step %d of %d", stage, done, steps)
    losses = []
    for step in range(done + 1, steps + 1):
        network.train().zero_grad()
        loss = _loss(network, bank, default_rng([job.seed, list(_STEPS).index(stage), step]))
        loss.backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        rate = _LEARNING_RATE * min(step / 50, 1, (1.01 - step / steps) / 0.7)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = rate
            optimizer.step()
        losses.append(loss.item())
        if step % _CHECKPOINT_STEPS == 0 or step == steps:
            states = [optimizer.state_dict() for optimizer in optimizers]
            with whole_file(path) as temporary, temporary.open("wb") as file:
                torch.save((step, network.state_dict(), states), file)
            log.info("%s: step %d of %d, loss %.4f", stage, step, steps, np.mean(losses))
            losses.clear()


def train(job: TrainingJob) -> None:
    """Make `drums.onnx`."""
    torch.manual_seed(job.seed)
    network = DrumNetwork()
    bank = render_bank(job)
    bank = replace(bank, clips=bank.clips | labelled_clips(job))
    _fit(network, bank, job, "rendered")
    teacher = job.work / "teacher.onnx"
    export(network, teacher)
    bank = replace(bank, clips=bank.clips | model_labelled_clips(job, teacher))
    _fit(network, bank, job, "real")
    export(network, job.out / WEIGHTS)
