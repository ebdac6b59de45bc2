"""Checks that need no labels: hits in music with no drums, and hits in changed copies of records.

python -m tests.benchmarks.records REFERENCE MATERIAL PACKAGES
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from drumbeam.models.analysis import Analysis
from drumbeam.models.audio.decode import decode
from drumbeam.models.audio.encode import encode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.scores import HitCounts, count_hits
from drumbeam.models.training import effects
from drumbeam.models.training.clips import render_clip
from drumbeam.models.training.material import Material
from drumbeam.models.transcription.neural import Neural
from drumbeam.models.transcription.presence import drum_presence

RATE_HZ = 44_100


def heard(audio):
    return Neural().classify(Analysis(audio))


def no_drums(reference, material):
    stems = [path for paths in material.stems.values() for path in paths]
    clips = (render_clip(material, np.random.default_rng([99, n]), 15) for n in range(30))
    groups = {
        "reference accompaniments": (song.accompaniment for song in labelled_songs(reference)),
        "held-out real stems": (decode(path, mono=True, end_s=120).audio for path in stems),
        "held-out rendered bands": (Audio(clip.accompaniment, RATE_HZ) for clip in clips),
    }
    for name, sounds in groups.items():
        found = [
            (len(a.hits), a.audio.duration_s / 60, drum_presence(a).has_drums)
            for a in map(heard, sounds)
        ]
        hits, minutes, drummed = np.sum(found, axis=0)
        print(
            f"{name}: {minutes:.1f} minutes, {hits / minutes:.1f} hits a minute, "
            f"has_drums in {drummed:.0f} of {len(found)}"
        )


def changed_copies(material):
    rng = np.random.default_rng(0)
    counts = dict.fromkeys(["equalized", "5 ms later", ".mp3", ".wma"], HitCounts())
    with tempfile.TemporaryDirectory() as folder:
        for path in material.records:
            audio = decode(path, mono=True, start_s=15, end_s=35).audio
            samples = audio.samples[:]
            hits = heard(audio).hits
            copies = {
                "equalized": effects.equalized(samples, effects.random_equalizer(rng, 4)),
                "5 ms later": np.pad(samples, ((220, 0), (0, 0))),
            }
            for suffix in (".mp3", ".wma"):
                encode(Path(folder, f"copy{suffix}"), audio)
                copies[suffix] = decode(Path(folder, f"copy{suffix}")).audio.samples[:]
            for name, copy in copies.items():
                counts[name] += count_hits(hits, heard(Audio(copy, RATE_HZ)).hits)
    print(f"F against the original's hits, on 20 s of {len(material.records)} held-out records")
    for name, count in counts.items():
        print(f"  {name}: {count.f():.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("reference", "material", "packages"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    material = Material(arguments.material, (arguments.packages,), "validation")
    no_drums(arguments.reference, material)
    changed_copies(material)


if __name__ == "__main__":
    main()
