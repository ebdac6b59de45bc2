"""Train the drum network: on rendered mixes first, then with real music that it has labelled."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch
from numpy.random import default_rng
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from ...core.hits import ARTICULATION_DRUMS, ARTICULATIONS
from ...transcription.network import FORMAT_KEY, FORMAT_VERSION, WEIGHTS, network_input
from .. import model_file
from ..fitting import Fitting, compiled, half_precision
from ..growth import grow
from ..job import TrainingJob
from ..warm_start import warm_start
from .bank import Bank
from .mixing import draw_batch
from .network import LARGE, DrumNetwork, DrumProbabilities
from .real_clips import labelled_bank, model_labelled_clips

_BATCH = 10
# The steps and the learning rate.
_SCHEDULE, _SCHEDULE_FROM_A_MODEL, _TEACHER_SCHEDULE = (30_000, 3e-3), (9000, 2e-3), (8000, 2e-3)
# The real music is labelled by the network itself, and later by a larger one grown from it.
_FIRST_LABELS_STEP, _TEACHER_STEP = 6000, 23_000
_CALIBRATION_BATCHES = 6
# In 8 bits, the articulations' logits would be off by as much as close calls differ.
_QUANTIZED = ("local", "direct", "context", "Add", "mask")
_DRUM_OF = torch.tensor(ARTICULATION_DRUMS)
# These are rarer than their drum's other articulations.
_RARE = {"open": 2.0, "crash": 2.0}
_ARTICULATION_WEIGHTS = torch.tensor([_RARE.get(name, 1.0) for name in ARTICULATIONS])


def _articulation_loss(logits: Tensor, strokes: Tensor, onsets: Tensor) -> Tensor:
    """The cross-entropy at each hit, among the articulations of its own drum, for each frame."""
    example, frame, drum = hits = torch.nonzero(strokes, as_tuple=True)
    wanted = strokes[hits].long() - 1
    own = logits[example, frame].masked_fill(drum[:, None] != _DRUM_OF, -torch.inf)
    losses = nn.functional.cross_entropy(own, wanted, _ARTICULATION_WEIGHTS, reduction="none")
    return (losses * onsets[hits].clamp(min=0)).sum() / strokes.shape[:2].numel()


def _loss(network: Callable[..., tuple[Tensor, ...]], bank: Bank, seed: int, step: int) -> Tensor:
    rng = default_rng([seed, step])
    batch = draw_batch(bank, rng, _BATCH)
    # A passage is often louder or softer than the seconds around it.
    gain = rng.normal(0, 0.2, (_BATCH, 1, 1)).astype("f")
    levelled, contrast = network_input(batch.power)
    with half_precision():
        outputs = network(torch.from_numpy(levelled + gain), torch.from_numpy(contrast))
    onset_logits, velocity_logits, mask_logits, articulation_logits = outputs
    power, onsets, velocities, strokes, mask = map(torch.from_numpy, batch[:5])
    onset_loss = cross_entropy(onset_logits, onsets.clamp(min=0), 1 + onsets.clamp(max=0))
    velocity_loss = ((velocity_logits.sigmoid() - velocities).square() * (velocities > 0)).mean()
    # The loud bands decide how a stem sounds.
    weight = power.sqrt() * (mask >= 0)
    mask_loss = cross_entropy(mask_logits, mask.clamp(min=0), weight / (weight.mean() + 1e-9))
    stroke_loss = _articulation_loss(articulation_logits, strokes, onsets)
    loss: Tensor = 14 * onset_loss + 80 * velocity_loss + mask_loss + 3 * stroke_loss
    return loss


def export(network: nn.Module, bank: Bank, path: Path) -> None:
    """Write the model file that `models.transcription.network` runs."""
    powers = (draw_batch(bank, default_rng(n), 8).power for n in range(_CALIBRATION_BATCHES))
    inputs = ([x.reshape(1, -1, x.shape[2]) for x in network_input(power)] for power in powers)
    feeds = [{"levelled": levelled, "contrast": contrast} for levelled, contrast in inputs]
    outputs = ["onsets", "velocities", "mask", "articulations"]
    model = model_file.traced(DrumProbabilities(network), feeds[0], outputs)
    layers = tuple(f"/network/{name}" for name in _QUANTIZED)
    model = model_file.quantize(model, feeds, layers=layers)
    model_file.save(model, {FORMAT_KEY: str(FORMAT_VERSION)}, path)


def _network_from(model: Path, bank: Bank, seed: int) -> DrumNetwork:
    """A network with the weights of a model file."""
    network, inputs = DrumNetwork(), network_input(draw_batch(bank, default_rng(seed), 24).power)
    warm_start(network, model, lambda: network(*map(torch.from_numpy, inputs)))
    return network


def _train_teacher(job: TrainingJob, pupil: nn.Module, bank: Bank, path: Path) -> None:
    """Grow the large network from the small one, and train it on."""
    torch.manual_seed(job.seed)
    network, (steps, rate) = DrumNetwork(LARGE), _TEACHER_SCHEDULE
    grow(pupil, network)
    steps = job.scaled(steps, least=2)
    fitting = Fitting(network, path.with_suffix(".checkpoint"), steps=steps, rate=rate)
    fitting.run(partial(_loss, compiled(network, steps), bank, job.seed + 1), steps)
    export(fitting.average, bank, path)


def train(job: TrainingJob) -> None:
    """Make `drums.onnx`."""
    torch.manual_seed(job.seed)
    labelled, start = labelled_bank(job), job.starting_model(WEIGHTS)
    network = _network_from(start, labelled, job.seed) if start else DrumNetwork()
    steps, rate = _SCHEDULE_FROM_A_MODEL if start else _SCHEDULE
    steps = job.scaled(steps, least=6)
    fitting = Fitting(network, job.work / "drums.checkpoint", steps=steps, rate=rate)
    loss = partial(_loss, compiled(network, steps))
    if not (teacher := start or job.work / "large-teacher.onnx").exists():
        fitting.run(partial(loss, labelled, job.seed), job.scaled(_FIRST_LABELS_STEP, least=2))
        if not (early := job.work / "first-teacher.onnx").exists():
            export(fitting.average, labelled, early)
        bank = labelled.with_clips(model_labelled_clips(job, early))
        fitting.run(partial(loss, bank, job.seed), job.scaled(_TEACHER_STEP, least=4))
        _train_teacher(job, fitting.average, bank, teacher)
    bank = labelled.with_clips(model_labelled_clips(job, teacher))
    fitting.run(partial(loss, bank, job.seed), steps)
    export(fitting.average, bank, job.out / WEIGHTS)
