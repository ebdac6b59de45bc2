"""Where `nmf-svm` loses quality, found by giving it part of the truth.

    python -m tests.benchmarks.separation_oracles DATASET

All figures are means over the songs, with drums and accompaniment at equal level.
"""

import argparse
from pathlib import Path

import numpy as np

from drumbeam.models.audio.signal import ANALYSIS_RATE_HZ, Audio
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.scores import separation_scores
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="labelled stereo songs at 44.1 kHz")
    rows = [nmf_svm(*song.stems(0)) for song in labelled_songs(parser.parse_args().dataset)]
    for name in rows[0]:
        print(f"{np.mean([row[name] for row in rows]):6.1f}  {name}")


if __name__ == "__main__":
    main()
