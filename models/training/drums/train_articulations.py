"""Teach a drum network the articulations, and leave its hits and its mask as they are."""

import torch
from numpy.random import default_rng
from torch import Tensor

from ...transcription.network import WEIGHTS, network_input
from ...weights import weights_path
from ..fitting import Fitting
from ..job import TrainingJob
from .mixing import draw_batch
from .real_clips import labelled_bank, model_labelled_clips
from .train import articulation_loss, export, network_from

_BATCH = 10
_STEPS = 3000


def train(job: TrainingJob) -> None:
    """Make `drums.onnx` from the drum network that is in use, or from that of `job.start`."""
    torch.manual_seed(job.seed)
    start = job.starting_model(WEIGHTS) or weights_path(WEIGHTS)
    # The records have no labelled articulations, so they serve only as accompaniment.
    real = model_labelled_clips(job, start)
    bank = labelled_bank(job).with_clips({k: real[k] for k in real.keys() - {"solo", "record"}})
    network = network_from(start, bank, job.seed).requires_grad_(False)
    network.articulations.requires_grad_(True)

    def loss(step: int) -> Tensor:
        network.eval().articulations.train()
        batch = draw_batch(bank, default_rng([job.seed, step]), _BATCH)
        *_, logits = network(*map(torch.from_numpy, network_input(batch.power)))
        return 3 * articulation_loss(logits, *map(torch.from_numpy, (batch.strokes, batch.onsets)))

    steps = job.scaled(_STEPS, least=2)
    fitting = Fitting(network, job.work / "articulations.checkpoint", steps=steps, rate=6e-3)
    fitting.run(loss, steps)
    export(fitting.average, bank, job.out / WEIGHTS)
