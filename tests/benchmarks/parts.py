"""How well `separate --parts` does, on rendered clips of kits held out of training.

The kits play with no room, since a room's sound belongs to no one drum. A drum's score is the SDR
of its part, as the median over the clips in which it plays.
"""

import argparse
from pathlib import Path

import numpy as np

from drumbeam.models.audio.signal import ANALYSIS_RATE_HZ, Audio
from drumbeam.models.core.hits import DRUMS
from drumbeam.models.methods.tables import SEPARATORS, TRANSCRIBERS
from drumbeam.models.separation.parts import split_drums
from drumbeam.models.separation.stems import split
from drumbeam.models.training.render.accompaniment import render_accompaniment
from drumbeam.models.training.render.clips import draw_kit, draw_part
from drumbeam.models.training.render.material import Material
from drumbeam.models.transcription.recording import Recording


def sdr_db(estimate, truth):
    estimate, truth = estimate.ravel().astype(float), truth.ravel().astype(float)
    target = truth * (estimate @ truth) / (truth @ truth)
    return 10 * np.log10((target @ target + 1e-20) / (np.sum((estimate - target) ** 2) + 1e-12))


def clips(material, count, seed):
    """Each drum's stem, the accompaniment at the drums' level, and the hits."""
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        part = draw_part(material, rng, 8.0)
        stems = draw_kit(material, rng, part).dry_stems(part, rng)[: len(DRUMS), :, None]
        stems *= 0.03 / stems.sum(axis=0).std()
        yield stems, 0.03 * render_accompaniment(material, part, rng, channels=1), part.hits


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("material", type=Path, help="the training material")
    parser.add_argument("--packages", type=Path, action="append", default=[])
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--clips", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    material = Material(options.material, tuple(options.packages), cache=options.cache)
    scores = {}
    for stems, music, hits in clips(material.validation(), options.clips, options.seed):
        drums = Audio(stems.sum(axis=0), ANALYSIS_RATE_HZ)
        mix = Recording(Audio(drums.samples + music, ANALYSIS_RATE_HZ))
        found = split(mix, SEPARATORS.create()).drums
        estimates = {
            "True drums, not split": dict.fromkeys(DRUMS, drums),
            "True drums and hits": split_drums(drums, hits),
            "From the mix, not split": dict.fromkeys(DRUMS, found),
            "From the mix": split_drums(found, TRANSCRIBERS.create().transcribe(mix)),
        }
        for case, parts in estimates.items():
            for drum in np.unique(hits.drums):
                score = sdr_db(parts[DRUMS[drum]].samples, stems[drum])
                scores.setdefault(case, {}).setdefault(drum, []).append(score)
    print(f"| SDR in dB | {' | '.join(DRUMS)} |\n|{'---|' * (len(DRUMS) + 1)}")
    for case, by_drum in scores.items():
        cells = (f"{np.median(by_drum.get(drum, np.nan)):.1f}" for drum in range(len(DRUMS)))
        print(f"| {case} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
