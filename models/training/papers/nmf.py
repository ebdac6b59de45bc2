"""Train the `nmf` transcriber: general spectra, and the thresholds with and without a kit."""

from collections import defaultdict

import numpy as np
from numpy.random import Generator, default_rng

from ...audio.signal import ANALYSIS_RATE_HZ, Audio
from ...core.hits import HIHAT, Hits
from ...papers.paulus_virtanen.nmf import RESOLUTIONS, WEIGHTS
from ...weights.archive import save_arrays
from ..job import TrainingJob
from ..render.drummer import PlayedKit
from ..render.parts import UNLABELLED
from ..render.patterns import programmed_part
from .labelled_mixes import labelled_mixes, plain_kits, single_hits
from .thresholds import learn_thresholds

_MIXES = 90
_PARTS_PER_KIT = 1
_PART_S = 15.0
# The nearest to the paper's 8-beat, 16-beat, stomp, shuffle and triplet sequences.
_STYLES = ("rock", "rock", "disco", "hiphop", "blues")


def simple_part(kit: PlayedKit, rng: Generator) -> tuple[Audio, Hits]:
    """A beat on kick, snare and hi-hat alone, like those of the paper's evaluation."""
    part = programmed_part(str(rng.choice(_STYLES)), rng, _PART_S).excerpt(0, _PART_S)
    for old, new in (("ride", "hihat-closed"), ("sidestick", "snare"), ("clap", "snare")):
        part = part.played_on(old, new)
    part = part.only((part.drums != UNLABELLED) & (part.drums <= HIHAT))
    return Audio.from_array(0.05 * kit.play(part, rng, channels=1), ANALYSIS_RATE_HZ), part.hits


def train(job: TrainingJob) -> None:
    """Write `nmf.npz`."""
    rng = default_rng(job.seed)
    kits = plain_kits(job)
    own = {
        name: [resolution.spectra(single_hits(kit)) for kit in kits]
        for name, resolution in RESOLUTIONS.items()
    }
    arrays = {f"{name}_spectra": np.mean(spectra, axis=0) for name, spectra in own.items()}
    recordings = defaultdict(list)
    for mix in labelled_mixes(job, _MIXES, [None]):
        for name, resolution in RESOLUTIONS.items():
            found = resolution.candidates(mix.audio, arrays[f"{name}_spectra"])
            recordings[f"{name}_"].append((found, mix.hits))
    for number, kit in [*enumerate(kits)] * _PARTS_PER_KIT:
        audio, hits = simple_part(kit, rng)
        for name, resolution in RESOLUTIONS.items():
            found = resolution.candidates(audio, own[name][number])
            recordings[f"{name}_kit_"].append((found, hits))
    for prefix, labelled in recordings.items():
        arrays |= learn_thresholds(labelled, fewest_errors=True).arrays(prefix)
    save_arrays(job.out / WEIGHTS, arrays)
