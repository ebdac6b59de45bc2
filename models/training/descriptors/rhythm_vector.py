"""Train the rhythm vector: two views of one part lie together, and other parts apart.

It needs no audio. A view is a window of the part, at another tempo and starting point, either
with a transcriber's faults or as plain as a typed pattern.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from numpy.random import Generator, default_rng

from ...core.arrays import Floats
from ...core.hits import CYMBAL, DRUMS, HIHAT, KICK, SNARE, TOM, Hits
from ...descriptors.periods import FEATURES, PERIODS, WINDOW_S, periods_of
from ...descriptors.rhythm_vector import PATTERN_DIMENSIONS
from ...descriptors.vectors import RHYTHM_WEIGHTS
from ...weights.archive import save_arrays
from ..job import TrainingJob
from ..render.material import Material, save_whole
from ..render.parts import performances
from ..render.patterns import STYLES, programmed_part
from .transcription_errors import with_transcription_errors

_LOG = logging.getLogger(__name__)

_PARTS = 20_000
_VIEWS = 3
_PART_S = 22.0
_STEPS = 1600
_BATCH = 256
_TEMPERATURE = 0.14
_HIDDEN_PERIODS = 0.25


def _stepped_part(rng: Generator) -> Hits:
    """A random loop on a grid, such as someone might type."""
    per_beat = int(rng.choice([4, 4, 4, 4, 2, 3]))
    step = np.arange(per_beat * rng.choice([4, 4, 4, 4, 4, 4, 8, 8, 3, 3, 5, 7]))
    on_beat = step % per_beat == 0
    weight = np.where(on_beat, 1, np.where(step % 2, 0.3, 0.7)) ** rng.uniform(0, 1.5)
    grid = np.zeros((len(DRUMS), len(step)), bool)
    grid[KICK] = (rng.random(len(step)) < weight * rng.uniform(0.1, 0.6)) | (step == 0)
    grid[SNARE] = rng.random(len(step)) < rng.uniform(0.08, 0.3)
    if rng.random() < 0.6:
        beats = rng.choice([2, 2, 2, 4])
        backbeat = step % (beats * per_beat) == beats * per_beat // 2
        grid[SNARE] = backbeat | (grid[SNARE] & (rng.random() < 0.3))
    if rng.random() < 0.7:
        grid[KICK] &= ~grid[SNARE]
    every = rng.choice([1, 2, 2, 2, per_beat])
    even = step % every == (every // 2 if rng.random() < 0.2 else 0)
    uneven = np.resize(rng.random(per_beat * rng.choice([1, 2, 4])) < 0.6, len(step))
    grid[CYMBAL if rng.random() < 0.15 else HIHAT] = even if rng.random() < 0.75 else uneven
    grid[TOM] = rng.random(len(step)) < (0.25 if rng.random() < 0.1 else 0)

    step_s = 60 / rng.uniform(70, 180) / per_beat
    places = step + (step % 2) * (rng.uniform(0.1, 0.35) if rng.random() < 0.12 else 0)
    drums, steps = np.nonzero(grid)
    turns = np.arange(np.ceil(_PART_S / step_s / len(step)))[:, None]
    times_s = (places[steps] + len(step) * turns) * step_s
    return Hits.from_arrays(times_s.ravel(), np.tile(drums, len(turns)))


def _parts(material: Material, rng: Generator) -> Iterator[Hits]:
    played = [p.part(_PART_S).hits for p in performances(material) if p.kind == "beat"]
    weights = np.sqrt([hits.times_s[-1] for hits in played])
    while True:
        kind = rng.random()
        if played and kind < 0.35:
            hits = played[rng.choice(len(played), p=weights / weights.sum())]
            yield _window(hits, rng, _PART_S)
        elif kind < 0.6:
            yield programmed_part(str(rng.choice([*STYLES, "rock", "rock"])), rng, _PART_S).hits
        else:
            yield _stepped_part(rng)


def _window(hits: Hits, rng: Generator, duration_s: float) -> Hits:
    """A stretch that starts at a random hit, so that it is never empty."""
    starts = max(np.searchsorted(hits.times_s, hits.times_s[-1] - duration_s), 1)
    start = int(rng.integers(starts))
    return hits[start : np.searchsorted(hits.times_s, hits.times_s[start] + duration_s)]


def _view(part: Hits, rng: Generator) -> Hits:
    stretch = np.exp(rng.normal(0, 0.15))
    drift = rng.normal(0, 4e-4) * (part.times_s - part.times_s[0]) ** 2
    hits = _window(replace(part, times_s=part.times_s * stretch + drift), rng, rng.uniform(6, 16))
    if rng.random() < 0.25:
        loud = hits.velocities > 0.5 * hits.velocities.max()
        kept = loud & ((hits.drums <= SNARE) | (rng.random() < 0.6))
        transcribed = Hits.from_arrays(hits.times_s[kept], hits.drums[kept])
    else:
        transcribed = with_transcription_errors(hits, rng)
    return _window(transcribed if len(transcribed) else hits, rng, WINDOW_S)


def _features(job: TrainingJob) -> Floats:
    """(parts, views, PERIODS, FEATURES)."""
    count = job.scaled(_PARTS, least=64)
    kept = job.work / f"views-{job.seed}-{count}.npy"
    if not kept.exists():
        rng = default_rng([job.seed, 0])
        features = np.empty((count, _VIEWS, PERIODS, FEATURES), np.float16)
        for index, part in zip(range(count), _parts(job.material, rng), strict=False):
            features[index] = periods_of([_view(part, rng) for _ in range(_VIEWS)]).features
        save_whole(kept, features)
    loaded: Floats = np.load(kept)
    return loaded


def _loss(network: torch.nn.Module, features: torch.Tensor) -> torch.Tensor:
    """The contrastive loss (InfoNCE) of one view of each part, followed by another of each."""
    with torch.autocast("cpu", torch.bfloat16):
        values = network(features).float()
    # Which periods are in range depends on the tempo, so the network must rely on none.
    hidden = torch.rand(len(values), PERIODS, 1) < _HIDDEN_PERIODS
    pooled = ((values[..., -1:] - 50 * hidden).softmax(dim=1) * values[..., :-1]).sum(dim=1)
    first, second = torch.nn.functional.normalize(pooled, dim=-1).chunk(2)
    logits, labels = first @ second.T / _TEMPERATURE, torch.arange(len(first))
    cross_entropy = torch.nn.functional.cross_entropy
    return (cross_entropy(logits, labels) + cross_entropy(logits.T, labels)) / 2


def train(job: TrainingJob) -> None:
    """Write the rhythm vector's model file."""
    features = torch.from_numpy(_features(job))
    mean = features[:1000].float().mean(dim=(0, 1, 2))
    features = features.sub_(mean).bfloat16()
    torch.manual_seed(job.seed)
    layers = {
        "first": torch.nn.Linear(FEATURES, 192),
        "second": torch.nn.Linear(192, 160),
        "last": torch.nn.Linear(160, PATTERN_DIMENSIONS + 1),
    }
    first, second, last = layers.values()
    network = torch.nn.Sequential(first, torch.nn.ReLU(), second, torch.nn.ReLU(), last)
    steps = job.scaled(_STEPS, least=20)
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.2, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 4e-3, steps, pct_start=0.1)
    for step in range(steps):
        parts = torch.randperm(len(features))[:_BATCH]
        views = (torch.randint(_VIEWS, parts.shape) + torch.arange(2)[:, None]) % _VIEWS
        rows = (parts * _VIEWS + views).flatten()
        loss = _loss(network, features.flatten(0, 1).index_select(0, rows))
        optimizer.zero_grad()
        torch.autograd.backward(loss)
        optimizer.step()
        schedule.step()
        if step % 250 == 0:
            _LOG.info("rhythm vector: step %d of %d, loss %.3f", step, steps, loss.item())

    with torch.no_grad():
        first.bias.sub_(first.weight @ mean)
    arrays = {name: layer.weight.detach().numpy().T.copy() for name, layer in layers.items()}
    arrays |= {f"{name}_bias": layer.bias.detach().numpy() for name, layer in layers.items()}
    save_arrays(job.out / RHYTHM_WEIGHTS, arrays)
