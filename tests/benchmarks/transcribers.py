"""The transcribers' speed, svm's fusion rules, and nmf with a kit's own hits.

python -m tests.benchmarks.transcribers speed [--seconds 240]
python -m tests.benchmarks.transcribers fusion DATASET
python -m tests.benchmarks.transcribers kit MATERIAL [--packages DIR]
"""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import get_args

import numpy as np
from mir_eval.util import match_events
from threadpoolctl import threadpool_limits

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import THREE_DRUMS
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.protocol import LEVELS_DB
from drumbeam.models.evaluation.scores import HitCounts, count_hits
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.papers.gillet_richard.classifiers import Fusion
from drumbeam.models.papers.gillet_richard.svm import Svm
from drumbeam.models.papers.paulus_virtanen.nmf import Nmf
from drumbeam.models.training.papers.labelled_mixes import single_hits, whole_kits
from drumbeam.models.training.papers.nmf import simple_part
from drumbeam.models.training.render.drummer import PlayedKit
from drumbeam.models.training.render.kits import MACHINES
from drumbeam.models.training.render.material import Material
from drumbeam.models.transcription.method import Analysis
from drumbeam.models.transcription.recording import Recording
from tests import synth

PAPER_TOLERANCE_S = 0.03
GHOST_VELOCITY = 60
PARTS_PER_KIT = 4


def speed(options):
    """Processor time from a stereo MP3 to its hits, after a short file has loaded the models."""
    import librosa

    def baseline(path):
        samples, rate_hz = librosa.load(path)
        librosa.beat.beat_track(y=samples, sr=rate_hz)

    def by(method):
        return lambda path: method.transcribe(Recording(decode(path, mono=not method.stereo).audio))

    runs = {"librosa": baseline}
    runs |= {name: by(TRANSCRIBERS.create(name)) for name in TRANSCRIBERS.classes}
    mix = synth.song().mix(0)
    samples = np.resize(mix.samples, (round(options.seconds * mix.rate_hz), mix.channels))
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        short = synth.write(Path(folder, "short.mp3"))
        long = synth.write(Path(folder, "long.mp3"), Audio(samples, mix.rate_hz))
        speeds = {}
        for name, run in runs.items():
            run(short)
            started_s = time.process_time()
            run(long)
            speeds[name] = options.seconds / (time.process_time() - started_s)
            ratio = speeds[name] / speeds["librosa"]
            print(f"{name:9} {speeds[name]:6.0f} times real time, {ratio:5.2f} times librosa's")


def fusion(options):
    """F of each fusion rule, over three drums and for each. The features are extracted once."""
    songs = list(labelled_songs(options.dataset))
    for level_db in LEVELS_DB:
        counts = defaultdict(HitCounts)
        for song in songs:
            analysis = Svm().extract_features(Analysis(Recording(song.mix(level_db))))
            for rule in get_args(Fusion):
                counts[rule] += count_hits(song.hits, Svm(fusion=rule).classify(analysis))
        for rule, pooled in counts.items():
            scores = " ".join(f"{pooled.f(drums):.3f}" for drums in (THREE_DRUMS, *THREE_DRUMS))
            print(f"{'drums' if level_db is None else f'{level_db:+.0f} dB'} {rule:15} {scores}")


def errors(truth, found):
    """For each drum, its missed and extra hits together, and its true hits."""
    pairs = [(truth.times_of(drum), found.times_of(drum)) for drum in THREE_DRUMS]
    return [
        (len(a) + len(b) - 2 * len(match_events(a, b, PAPER_TOLERANCE_S)), len(a)) for a, b in pairs
    ]


def kit(options):
    """Paulus and Virtanen's hit rate, on simple beats of kits that no training has seen."""
    material = Material(options.material, tuple(options.packages), split="validation")
    rng = np.random.default_rng(1)
    totals = defaultdict(list)
    for name in whole_kits(material):
        played = PlayedKit(material, int(rng.integers(2**31)), name=name, plain=True)
        with tempfile.TemporaryDirectory() as folder:
            for drum, hits in single_hits(played).items():
                for number, hit in enumerate(hits):
                    quiet = Audio(0.02 * hit.samples, hit.rate_hz)
                    synth.write(Path(folder, drum, f"{number}.flac"), quiet)
            methods = {
                "general spectra": Nmf(),
                "kit, coarse": Nmf(Path(folder), "coarse"),
                "kit, fine": Nmf(Path(folder), "fine"),
            }
        for _ in range(PARTS_PER_KIT):
            audio, truth = simple_part(played, rng)
            like_paper = name not in MACHINES and truth.velocities.min() >= GHOST_VELOCITY
            for label, method in methods.items():
                counted = errors(truth, method.transcribe(Recording(audio)))
                totals["all parts", label].append(counted)
                if like_paper:
                    totals["acoustic, no ghost notes", label].append(counted)
    for (parts, label), counted in sorted(totals.items()):
        wrong, true = np.sum(counted, axis=0).T
        print(f"{parts} ({len(counted)}), {label}: hit rate {np.mean(1 - wrong / true):.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    parsers = {run: commands.add_parser(run.__name__) for run in (speed, fusion, kit)}
    for run, own in parsers.items():
        own.set_defaults(run=run)
    parsers[speed].add_argument("--seconds", type=float, default=240)
    parsers[fusion].add_argument("dataset", type=Path)
    parsers[kit].add_argument("material", type=Path)
    parsers[kit].add_argument("--packages", type=Path, action="append", default=[])
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
