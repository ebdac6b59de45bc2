"""Train the low network on the drum network's rendered mixes."""

from functools import partial
from pathlib import Path

import numpy as np
import torch
from numpy.random import default_rng
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from ...audio.spectrogram import BANDS
from ...separation.low_network import FORMAT_KEY, FORMAT_VERSION, LOW_HOP_SAMPLES, WEIGHTS
from ...transcription.network import network_input
from .. import model_file
from ..fitting import Fitting, half_precision
from ..job import TrainingJob
from .bank import Bank
from .low_network import LowDrums, LowNetwork
from .mixing import MIXED_KINDS, draw_batch
from .real_clips import labelled_bank

_BATCH = 10
_STEPS = 11_000


def _loss(network: LowNetwork, bank: Bank, seed: int, step: int) -> Tensor:
    rng = default_rng([seed, step])
    batch = draw_batch(bank, rng, _BATCH)
    # A passage is often louder or softer than the seconds around it.
    gain = rng.normal(0, 0.15, (_BATCH, 1)).astype("f")
    levelled, contrast = network_input(batch.power)
    inputs = batch.wave * np.exp(2 * gain), levelled + gain[..., None], contrast
    with half_precision():
        *estimates, onset_logits = network(*map(torch.from_numpy, inputs))
    wanted, onsets = torch.from_numpy(batch.drum_wave), torch.from_numpy(batch.onsets)
    scale = torch.from_numpy(np.exp(-2 * gain))
    # The logarithm of an example's error goes as its SDR. The floor stands for the upper bands.
    floor = 0.02 * wanted.square().mean(dim=1) + 0.003
    final, first = (torch.log((x * scale - wanted).square().mean(dim=1) + floor) for x in estimates)
    onset_loss = cross_entropy(onset_logits, onsets.clamp(min=0), (onsets >= 0).float())
    return final.mean() + 0.15 * first.mean() + 3 * onset_loss


def export(network: nn.Module, path: Path) -> None:
    """Write the model file that `models.separation.low_network` runs."""
    bands = np.zeros((1, 48, BANDS), np.float32)
    wave = np.zeros((1, 48 * LOW_HOP_SAMPLES), np.float32)
    feed: model_file.Feed = {"wave": wave, "levelled": bands, "contrast": bands}
    model = model_file.traced(LowDrums(network), feed, ["drums"])
    model_file.save(model_file.in_half_precision(model), {FORMAT_KEY: str(FORMAT_VERSION)}, path)


def train(job: TrainingJob) -> None:
    """Make `low_drums.onnx`."""
    torch.manual_seed(job.seed)
    network, steps = LowNetwork(), job.scaled(_STEPS, least=2)
    fitting = Fitting(network, job.work / "low_drums.checkpoint", steps=steps)
    bank = labelled_bank(job)
    bank = Bank({k: clips for k, clips in bank.clips.items() if k not in MIXED_KINDS}, bank.tempos)
    fitting.run(partial(_loss, network, bank, job.seed + 1), steps)
    export(fitting.average, job.out / WEIGHTS)
