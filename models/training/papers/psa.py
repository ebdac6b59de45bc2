"""Train the `psa` transcriber: its prior spectra, and thresholds with and without modulation."""

import numpy as np

from ...core.hits import Hits
from ...papers.barry.psa import WEIGHTS, Psa, candidates, prior_subspaces
from ...papers.picking import Candidates
from ...weights.archive import save_arrays
from ..job import TrainingJob
from .labelled_mixes import MIXED_LEVELS_DB, labelled_mixes, plain_kits, single_hits
from .thresholds import learn_thresholds

_MIXES = 90


def train(job: TrainingJob) -> None:
    """Write `psa.npz`."""
    priors = np.mean([prior_subspaces(single_hits(kit)) for kit in plain_kits(job)], axis=0)
    recordings: dict[Psa, list[tuple[list[Candidates], Hits]]] = {Psa(True): [], Psa(False): []}
    for mix in labelled_mixes(job, _MIXES, MIXED_LEVELS_DB):
        for method, labelled in recordings.items():
            labelled.append((candidates(mix.audio, priors, modulation=method.modulation), mix.hits))
    arrays = {"priors": priors}
    for method, labelled in recordings.items():
        arrays |= learn_thresholds(labelled).arrays(method.prefix)
    save_arrays(job.out / WEIGHTS, arrays)
