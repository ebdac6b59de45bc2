"""Train the beat network: on rendered and labelled music, then also on records that it labels."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel

from ...core.arrays import Floats
from ...rhythm.beat_network import WEIGHTS
from ..job import TrainingJob
from ..render.material import save_whole
from .batches import Batches, Pool
from .calibration import UNCALIBRATED, calibrate
from .corpus import Corpus
from .examples import Example
from .learner import learn, new_network
from .network import export
from .odd_bars import in_odd_bars
from .records import aligned, records, self_labelled, stems, with_labels

_log = logging.getLogger(__name__)

# The steps and the learning rate of each round. The records are labelled anew after each.
# In the last, two earlier networks teach together: they err apart, so their mean gains.
# The model file has the mean weights of the last two rounds.
_ROUNDS = ((1600, 6e-3), (1500, 4e-3), (4000, 4e-3), (8000, 3e-3), (2500, 1.5e-3))
_ROUNDS_FROM_A_MODEL = 3
# Until the last two rounds, one block in four of the labelled records is held out, to fit the
# confidence on. Blocks keep an album's songs together.
_BLOCK_RECORDS, _HELD_OUT_BLOCKS = 11, 4


def train(job: TrainingJob) -> None:
    """Write the beat network's model file."""
    torch.manual_seed(job.seed)
    corpus = Corpus(job.material, job.work, job.seed, job.scale)
    voices, clips = corpus.voices(), corpus.clips()
    rendered = _rendered_pools(corpus, job.songs)
    labelled = with_labels(job.records, job.work / "labelled")
    blocks = np.arange(len(labelled)) // _BLOCK_RECORDS
    held_out = [labelled[at] for at in np.flatnonzero(blocks % _HELD_OUT_BLOCKS == 1)]
    features = _typical_features(job, Batches([*rendered, Pool(labelled, 1.0)], voices, clips))
    start = job.starting_model(WEIGHTS)
    network, stems_of = new_network(features[0], start), cache(stems)
    rounds = _ROUNDS[-_ROUNDS_FROM_A_MODEL:] if start else _ROUNDS
    models = [job.work / f"round-{number}.onnx" for number in range(len(rounds))]
    *_, last_held_out, next_to_last, last = models
    final = AveragedModel(network, use_buffers=True)
    for number, (steps, rate) in enumerate(rounds):
        model, before, pools = models[number], models[number - 1] if number else start, [*rendered]
        if not model.exists():
            late = model in (next_to_last, last)
            seen = [one for one in labelled if late or one not in held_out]
            pools += _labelled_pools(seen, list(map(stems_of, seen)), before, job.seed)
            pools += [_self_labelled_pool(job, before)] if before else []
        learned = learn(
            network,
            Batches(pools, voices, clips),
            model.with_suffix(".pt"),
            steps=job.scaled(steps),
            rate=rate,
            seed=len(_ROUNDS) * job.seed + number,
            teachers=[next_to_last, start or last_held_out] if model == last else [],
        )
        export(learned, UNCALIBRATED, features, model)
        if model in (next_to_last, last):
            final.update_parameters(learned)
    calibration = calibrate(last_held_out, held_out)
    if calibration == UNCALIBRATED:
        unseen = Corpus(job.material.validation(), job.work, job.seed, job.scale)
        calibration = calibrate(last, unseen.arrangements() + unseen.songs() + unseen.clips())
    export(final.module, calibration, features, job.out / WEIGHTS)


def _rendered_pools(corpus: Corpus, songs: Sequence[Path]) -> list[Pool]:
    arrangements, clips = corpus.arrangements(), corpus.clips()
    odd = list(in_odd_bars(arrangements[::3] + clips, np.random.default_rng(corpus.seed)))
    return [
        Pool(arrangements, 0.37, rubato=0.15),
        Pool(corpus.songs(), 0.25, rubato=0.2),
        Pool(clips, 0.25, rubato=0.05),
        Pool(odd, 0.06),
        Pool(corpus.pulseless(), 0.08, rubato=0.5),
        Pool([voice for voice in corpus.voices() if voice.style == "speech"], 0.03, rubato=0.7),
        Pool(corpus.babble(), 0.08, rubato=0.5),
        Pool(corpus.labelled(songs), 0.5),
    ]


def _labelled_pools(
    labelled: Sequence[Example], parted: Sequence[Floats | None], model: Path | None, seed: int
) -> list[Pool]:
    """The labelled records as they are, with their drums to be remixed, and in odd bars."""
    whole = [aligned(record, model) for record in labelled] if model else labelled
    pairs = zip(whole, parted, strict=True)
    apart = [replace(record, log_power=power) for record, power in pairs if power is not None]
    odd = list(in_odd_bars(whole, np.random.default_rng(seed)))
    return [Pool(whole, 0.95, rubato=0.08), Pool(apart, 0.3, rubato=0.08), Pool(odd, 0.05)]


def _self_labelled_pool(job: TrainingJob, teacher: Path) -> Pool:
    whole = records(job.material, job.work / "records", job.scale)
    stretches = [stretch for record in whole for stretch in self_labelled(record, teacher)]
    with_bars = [stretch for stretch in stretches if len(stretch.downbeats_s)]
    hours = (sum(one.duration_s for one in some) / 3600 for some in (whole, stretches, with_bars))
    _log.info("of %.1f h of records, %.1f h have clear beats and %.1f h clear bars", *hours)
    return Pool(stretches, 0.65, rubato=0.1)


def _typical_features(job: TrainingJob, batches: Batches) -> list[Floats]:
    """The batches of features that set the input's scale and the ranges of the 8-bit layers."""
    if not (path := job.work / "features.npy").exists():
        rng = np.random.default_rng(job.seed)
        drawn = [batches.draw(rng, 24, 640)["features"] for _ in range(job.scaled(4))]
        save_whole(path, np.stack(drawn))
    return list(np.load(path))
