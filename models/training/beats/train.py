"""Train the beat network: first on rendered music, then also on records that it labels itself."""

import logging
from pathlib import Path

import numpy as np
import torch

from ...core.arrays import Floats
from ...rhythm.beat_network import WEIGHTS
from ..job import TrainingJob
from ..render.material import save_whole
from .batches import Batches, Pool
from .calibration import UNCALIBRATED, calibrate
from .corpus import Corpus
from .learner import learn
from .network import BeatNetwork, export
from .records import records, self_labelled

_log = logging.getLogger(__name__)

# The steps and the learning rate of each round. The records are labelled anew after each.
_ROUNDS = ((1600, 6e-3), (1500, 4e-3), (2600, 3e-3), (8000, 3e-3))


def train(job: TrainingJob) -> None:
    """Write the beat network's model file."""
    torch.manual_seed(job.seed)
    network = BeatNetwork()
    corpus = Corpus(job.material, job.work, job.seed, job.scale)
    voices, clips = corpus.voices(), corpus.clips()
    rendered = [
        Pool(corpus.arrangements(), 0.37, rubato=0.15),
        Pool(corpus.songs(), 0.3, rubato=0.2),
        Pool(clips, 0.25, rubato=0.05),
        Pool(corpus.pulseless(), 0.07, rubato=0.5),
        Pool([voice for voice in voices if voice.style == "speech"], 0.02, rubato=0.7),
        Pool(corpus.babble(), 0.06, rubato=0.5),
        Pool(corpus.labelled(job.songs), 0.5),
    ]
    features = _typical_features(job, Batches(rendered, voices, clips))
    teacher: Path | None = None
    for number, (steps, rate) in enumerate(_ROUNDS):
        checkpoint = job.work / f"round-{number}.pt"
        finished = checkpoint.with_suffix(".onnx").exists()
        pools = [*rendered, _records_pool(job, teacher)] if teacher and not finished else rendered
        batches, seed = Batches(pools, voices, clips), len(_ROUNDS) * job.seed + number
        learned = learn(network, batches, checkpoint, steps=job.scaled(steps), rate=rate, seed=seed)
        teacher = checkpoint.with_suffix(".onnx")
        export(learned, UNCALIBRATED, features, teacher)
    assert teacher is not None
    held_out = Corpus(job.material.validation(), job.work, job.seed, job.scale)
    calibration = calibrate(teacher, held_out.arrangements() + held_out.songs() + held_out.clips())
    export(learned, calibration, features, job.out / WEIGHTS)


def _typical_features(job: TrainingJob, batches: Batches) -> list[Floats]:
    """The batches of features that set the ranges of the 8-bit layers."""
    if not (path := job.work / "features.npy").exists():
        rng = np.random.default_rng(job.seed)
        drawn = [batches.draw(rng, 12, 640)["features"] for _ in range(job.scaled(8))]
        save_whole(path, np.stack(drawn))
    return list(np.load(path))


def _records_pool(job: TrainingJob, teacher: Path) -> Pool:
    whole = records(job.material, job.work / "records", job.scale)
    stretches = [stretch for record in whole for stretch in self_labelled(record, teacher)]
    with_bars = [stretch for stretch in stretches if len(stretch.downbeats_s)]
    hours = (sum(one.duration_s for one in some) / 3600 for some in (whole, stretches, with_bars))
    _log.info("of %.1f h of records, %.1f h have clear beats and %.1f h clear bars", *hours)
    return Pool(stretches, 1.0, rubato=0.1)
