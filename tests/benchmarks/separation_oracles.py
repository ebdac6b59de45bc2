"""Where the papers' separators lose quality, found by giving them part of the truth.

    python -m tests.benchmarks.separation_oracles DATASET

All figures are means over the songs, with drums and accompaniment at equal level.
"""

import argparse
from pathlib import Path

import numpy as np

from drumbeam.models.audio.signal import ANALYSIS_RATE_HZ, Audio
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.scores import separation_scores
from drumbeam.models.papers.gillet_richard.filter_bank import REACH, join, split
from drumbeam.models.papers.gillet_richard.noise_subspace import stochastic_part
from drumbeam.models.papers.helen_virtanen.nmf_svm import STFT, NmfSvm


def nmf_svm(drums, rest):
    """The share of components classified correctly, and the SDR if all were."""
    method, correct, blocks = NmfSvm(), [], []
    for chunk, components in method.segments(Audio(drums + rest, ANALYSIS_RATE_HZ)):
        stems = (STFT.forward(stem, chunk.read_start, chunk.read_stop) for stem in (drums, rest))
        truth = components.true_classes(*stems)
        correct.append(method.classify(components) == truth)
        blocks.append(components.synthesize(truth)[chunk.keep])
    ideal = STFT.inverse(np.concatenate(blocks), len(drums))
    return {
        "nmf-svm: % of components classified correctly": 100 * np.mean(correct),
        "nmf-svm: SDR with the true classes": separation_scores(ideal, drums, rest).sdr_db,
    }


def noise_subspace(drums, rest):
    """How much of the drums lies in the two lowest bands, and the SDR there and above."""
    found = stochastic_part(Audio(drums + rest, ANALYSIS_RATE_HZ)).samples[:]
    whole = np.stack([found, drums, rest])
    bands = split(np.pad(whole.mT, ((0, 0), (0, 0), (0, -len(drums) % REACH + REACH))))
    low = join([band * (k < 2) for k, band in enumerate(bands)]).mT[:, : len(drums)]
    figures = {"% of the drums' energy below 345 Hz": 100 * np.sum(low[1] ** 2) / np.sum(drums**2)}
    for name, (estimate, *stems) in {"below": low, "above": whole - low}.items():
        for what, signal in {"the mix": sum(stems), "noise-subspace, strength 1": estimate}.items():
            figures[f"{what}: SDR {name} 345 Hz"] = separation_scores(signal, *stems).sdr_db
    return figures


EXPERIMENTS = (nmf_svm, noise_subspace)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="labelled stereo songs at 44.1 kHz")
    rows = [
        {name: value for run in EXPERIMENTS for name, value in run(*song.stems(0)).items()}
        for song in labelled_songs(parser.parse_args().dataset)
    ]
    for name in rows[0]:
        print(f"{np.mean([row[name] for row in rows]):6.1f}  {name}")


if __name__ == "__main__":
    main()
