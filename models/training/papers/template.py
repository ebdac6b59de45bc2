"""Train the `template` transcriber. Its sounds come from each track, so it has only thresholds."""

from ...papers.zils.transcriber import WEIGHTS, TemplateTranscriber
from ...weights.archive import save_arrays
from ..job import TrainingJob
from .labelled_mixes import MIXED_LEVELS_DB, labelled_mixes
from .thresholds import learn_thresholds

_MIXES = 90


def train(job: TrainingJob) -> None:
    """Write `template.npz`."""
    recordings = [
        ([own.candidates for own in TemplateTranscriber().occurrences(mix.audio)], mix.hits)
        for mix in labelled_mixes(job, _MIXES, MIXED_LEVELS_DB)
    ]
    save_arrays(job.out / WEIGHTS, learn_thresholds(recordings).arrays())
