"""Train the `svm` transcriber: for each drum, a classifier on each signal and one on both."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import UsageError
from ...core.hits import THREE_DRUMS, Hits
from ...evaluation.scores import TOLERANCE_S
from ...papers.gillet_richard.classifiers import SYSTEMS, WEIGHTS, Classifier
from ...papers.gillet_richard.svm import Svm
from ...papers.svm import StoredSvm
from ...transcription.method import Analysis
from ...transcription.recording import Recording
from ...weights.archive import load_arrays, save_arrays
from ..job import TrainingJob
from .labelled_mixes import GROUPS, MIXED_LEVELS_DB, LabelledMix, own_mixes, rendered_mix
from .svm_search import search

_MIXES = 210
# Training time grows with the square of this, and the model file in proportion.
_MOST_EXAMPLES = 10_000

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class LabelledOnsets:
    """Onsets: their (onsets, 294) features, (onsets, 3) labels, and groups of songs and kits."""

    features: Floats
    labels: Bools
    groups: Ints

    @classmethod
    def of(cls, mix: LabelledMix) -> "LabelledOnsets":
        features = Svm().features(Analysis(Recording(mix.audio)))
        labels = onset_labels(features.times_s, mix.hits)
        return cls(features.values, labels, np.full(len(labels), mix.group))


def onset_labels(onsets_s: Floats, truth: Hits) -> Bools:
    """Which drums are hit at each onset. A hit belongs to the nearest, if that is within 50 ms."""
    labels = np.zeros((len(onsets_s), len(THREE_DRUMS)), bool)
    if len(onsets_s):
        nearest = np.searchsorted((onsets_s[1:] + onsets_s[:-1]) / 2, truth.times_s)
        matched = np.abs(onsets_s[nearest] - truth.times_s) <= TOLERANCE_S
        matched &= truth.drums < len(THREE_DRUMS)
        labels[nearest[matched], truth.drums[matched]] = True
    return labels


def _rendered_examples(job: TrainingJob) -> Iterator[LabelledOnsets]:
    for index in range(job.scaled(_MIXES, least=GROUPS)):
        kept = job.work / f"onsets-{job.seed}-{index}.npz"
        if not kept.exists():
            level_db = MIXED_LEVELS_DB[index // GROUPS % len(MIXED_LEVELS_DB)]
            mix = rendered_mix(job.material, job.seed, index, level_db)
            save_arrays(kept, vars(LabelledOnsets.of(mix)))
        arrays = load_arrays(kept)
        yield LabelledOnsets(*(arrays[field.name] for field in fields(LabelledOnsets)))


def fit(examples: LabelledOnsets, rng: np.random.Generator) -> dict[str, NDArray[Any]]:
    """Select, search and fit all nine classifiers, and give the arrays of the model file."""
    for drum, labels in zip(THREE_DRUMS, examples.labels.T, strict=True):
        if min(len(np.unique(examples.groups[side])) for side in (labels, ~labels)) < 2:
            raise UsageError(f"too few songs have {drum} to cross-validate on; add some that do")
    arrays: dict[str, NDArray[Any]] = {}
    for system, offered in SYSTEMS.items():
        for drum, labels in zip(THREE_DRUMS, examples.labels.T, strict=True):
            choice = search(examples.features[:, offered], labels, examples.groups, rng)
            columns = offered[choice.columns]
            machine = StoredSvm.fit(
                examples.features[:, columns],
                labels,
                c=choice.c,
                sigma=choice.sigma,
                groups=examples.groups,
            )
            arrays |= Classifier(columns, machine).arrays(system, drum)
            _log.info(
                "%s, %s: %d features, sigma %g, C %g, cross-validated error %.1f%%",
                *(system, drum, len(columns), choice.sigma, choice.c, 100 * choice.error),
            )
    return arrays


def train(job: TrainingJob) -> None:
    """Write `svm.npz`. Of too many onsets, the user's own are kept before the rendered ones."""
    rng = np.random.default_rng(job.seed)
    own = [LabelledOnsets.of(mix) for mix in own_mixes(job, MIXED_LEVELS_DB)]
    parts = [*own, *_rendered_examples(job)]
    arrays = [
        np.concatenate([getattr(part, field.name) for part in parts])
        for field in fields(LabelledOnsets)
    ]
    rendered = np.arange(len(arrays[0])) >= sum(len(part.labels) for part in own)
    kept = np.argsort(rendered + rng.random(len(rendered)))[:_MOST_EXAMPLES]
    save_arrays(job.out / WEIGHTS, fit(LabelledOnsets(*(array[kept] for array in arrays)), rng))
