"""Train the drum network: on rendered mixes first, then with real music that it has labelled."""

from functools import partial
from pathlib import Path

import torch
from numpy.random import default_rng
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from ...transcription.network import FORMAT_KEY, FORMAT_VERSION, WEIGHTS, network_input
from .. import model_file
from ..fitting import Fitting, half_precision
from ..job import TrainingJob
from .bank import Bank
from .mixing import draw_batch
from .network import DrumNetwork, DrumProbabilities
from .real_clips import labelled_bank, model_labelled_clips

_BATCH = 10
_STEPS = 30_000
# The network labels the real music anew at each of these steps.
_LABELLING_STEPS = (6000, 23_000)
_CALIBRATION_BATCHES = 6


def _loss(network: DrumNetwork, bank: Bank, seed: int, step: int) -> Tensor:
    rng = default_rng([seed, step])
    batch = draw_batch(bank, rng, _BATCH)
    # A passage is often louder or softer than the seconds around it.
    gain = rng.normal(0, 0.2, (_BATCH, 1, 1)).astype("f")
    levelled, contrast = network_input(batch.power)
    with half_precision():
        outputs = network(torch.from_numpy(levelled + gain), torch.from_numpy(contrast))
    onset_logits, velocity_logits, mask_logits = outputs
    power, onsets, velocities, mask = map(torch.from_numpy, batch[:4])
    onset_loss = cross_entropy(
        onset_logits, onsets.clamp(min=0), (onsets >= 0).float(), pos_weight=torch.tensor(1.5)
    )
    velocity_loss = ((velocity_logits.sigmoid() - velocities).square() * (velocities > 0)).mean()
    # The loud bands decide how a stem sounds.
    weight = power.sqrt() * (mask >= 0)
    mask_loss = cross_entropy(mask_logits, mask.clamp(min=0), weight / (weight.mean() + 1e-9))
    loss: Tensor = 10 * onset_loss + 80 * velocity_loss + mask_loss
    return loss


def export(network: nn.Module, bank: Bank, path: Path) -> None:
    """Write the model file that `models.transcription.network` runs."""
    powers = (draw_batch(bank, default_rng(n), 8).power for n in range(_CALIBRATION_BATCHES))
    inputs = ([x.reshape(1, -1, x.shape[2]) for x in network_input(power)] for power in powers)
    feeds = [{"levelled": levelled, "contrast": contrast} for levelled, contrast in inputs]
    outputs = ["onsets", "velocities", "mask"]
    model = model_file.traced(DrumProbabilities(network), feeds[0], outputs)
    layers = tuple(f"/network/{name}" for name in ("local", "direct", "context", "Add", "mask"))
    model = model_file.quantize(model, feeds, layers=layers)
    model_file.save(model, {FORMAT_KEY: str(FORMAT_VERSION)}, path)


def train(job: TrainingJob) -> None:
    """Make `drums.onnx`."""
    torch.manual_seed(job.seed)
    network, steps = DrumNetwork(), job.scaled(_STEPS, least=6)
    fitting = Fitting(network, job.work / "drums.checkpoint", steps=steps)
    bank = labelled = labelled_bank(job)
    for number, step in enumerate(_LABELLING_STEPS, 1):
        fitting.run(partial(_loss, network, bank, job.seed), job.scaled(step, least=2 * number))
        if not (teacher := job.work / f"teacher-{number}.onnx").exists():
            export(fitting.average, labelled, teacher)
        bank = labelled.with_clips(model_labelled_clips(job, teacher))
    fitting.run(partial(_loss, network, bank, job.seed), steps)
    export(fitting.average, bank, job.out / WEIGHTS)
