"""Train the beat network: on rendered and labelled music, then also on records that it labels."""

import logging
from collections.abc import Sequence
from dataclasses import replace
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
from .examples import Example
from .learner import learn, new_network
from .network import SCOPES, export
from .odd_bars import in_odd_bars
from .records import aligned, in_stems, records, self_labelled, with_labels

_log = logging.getLogger(__name__)

# The steps and the learning rate of each round. The records are labelled anew after each.
_ROUNDS = ((1600, 6e-3), (1500, 4e-3), (3000, 3e-3), (7000, 3e-3))
_ROUNDS_FROM_A_MODEL = 2
# A second network learns mostly from the labelled records. The two err apart, so their mean gains.
_SECOND_STEPS, _SECOND_RENDERED_SHARE = 4500, 0.22
# Until the last round, one block in four of the labelled records is held out, to fit the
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
    network = new_network(features[0], start, SCOPES[0])
    rounds = _ROUNDS[-_ROUNDS_FROM_A_MODEL:] if start else _ROUNDS
    models = [job.work / f"round-{number}.onnx" for number in range(len(rounds))]
    for number, (steps, rate) in enumerate(rounds):
        pools = list(rendered)
        if not models[number].exists():
            seen = [one for one in labelled if one not in held_out or models[number] == models[-1]]
            pools += _labelled_pools(seen, models[number - 1] if number else start, job.seed)
            pools += [_self_labelled_pool(job, models[number - 1])] if number else []
        batches, seed = Batches(pools, voices, clips), len(_ROUNDS) * job.seed + number
        checkpoint = models[number].with_suffix(".pt")
        learned = learn(network, batches, checkpoint, steps=job.scaled(steps), rate=rate, seed=seed)
        export([learned], UNCALIBRATED, features, models[number])
    calibration = calibrate(models[-2], held_out)
    if calibration == UNCALIBRATED:
        unseen = Corpus(job.material.validation(), job.work, job.seed, job.scale)
        calibration = calibrate(models[-1], unseen.arrangements() + unseen.songs() + unseen.clips())
    networks = [learned]
    if labelled:
        pools = [replace(pool, share=_SECOND_RENDERED_SHARE * pool.share) for pool in rendered]
        pools += _labelled_pools(labelled, models[-1], job.seed)
        second, steps = new_network(features[-1], start, SCOPES[1]), job.scaled(_SECOND_STEPS)
        batches, checkpoint = Batches(pools, voices, clips), job.work / "second.pt"
        networks.append(learn(second, batches, checkpoint, steps=steps, rate=4e-3, seed=seed + 1))
    export(networks, calibration, features, job.out / WEIGHTS)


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


def _labelled_pools(labelled: Sequence[Example], model: Path | None, seed: int) -> list[Pool]:
    """The labelled records as they are, with their drums to be remixed, and in odd bars."""
    whole = [aligned(record, model) for record in labelled] if model else labelled
    stems = list(filter(None, map(in_stems, whole)))
    odd = list(in_odd_bars(whole, np.random.default_rng(seed)))
    return [Pool(whole, 0.85, rubato=0.08), Pool(stems, 0.3, rubato=0.08), Pool(odd, 0.05)]


def _self_labelled_pool(job: TrainingJob, teacher: Path) -> Pool:
    whole = records(job.material, job.work / "records", job.scale)
    stretches = [stretch for record in whole for stretch in self_labelled(record, teacher)]
    with_bars = [stretch for stretch in stretches if len(stretch.downbeats_s)]
    hours = (sum(one.duration_s for one in some) / 3600 for some in (whole, stretches, with_bars))
    _log.info("of %.1f h of records, %.1f h have clear beats and %.1f h clear bars", *hours)
    return Pool(stretches, 0.8, rubato=0.1)


def _typical_features(job: TrainingJob, batches: Batches) -> list[Floats]:
    """The batches of features that set the input's scale and the ranges of the 8-bit layers."""
    if not (path := job.work / "features.npy").exists():
        rng = np.random.default_rng(job.seed)
        drawn = [batches.draw(rng, 24, 640)["features"] for _ in range(job.scaled(4))]
        save_whole(path, np.stack(drawn))
    return list(np.load(path))
