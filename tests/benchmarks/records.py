"""Checks that need no labels: music with no drums, changed copies of records, and their repeats.

python -m tests.benchmarks.records REFERENCE MATERIAL PACKAGES
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from mir_eval.beat import f_measure
from scipy.signal import fftconvolve

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.encode import encode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import Hits
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.scores import HitCounts, count_hits
from drumbeam.models.rhythm.beats import find_metre
from drumbeam.models.training.render import effects
from drumbeam.models.training.render.clips import render_clip
from drumbeam.models.training.render.material import Material
from drumbeam.models.training.render.records import drum_records
from drumbeam.models.transcription.network import network_input
from drumbeam.models.transcription.neural import NeuralTranscriber, pick_hits
from drumbeam.models.transcription.presence import drum_presence
from drumbeam.models.transcription.recording import Recording

RATE_HZ = 44_100
PASSAGE_FRAMES = 800
LEAST_LIKENESS = 0.6


def hits_in(audio):
    return NeuralTranscriber().transcribe(Recording(audio))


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
            (
                len(NeuralTranscriber().transcribe(each)),
                each.duration_s / 60,
                drum_presence(each.activations(), each.duration_s).has_drums,
            )
            for each in map(Recording, sounds)
        ]
        hits, minutes, drummed = np.sum(found, axis=0)
        print(
            f"{name}: {minutes:.1f} minutes, {hits / minutes:.1f} hits a minute, "
            f"has_drums in {drummed:.0f} of {len(found)}"
        )


def changed_copies(paths):
    rng = np.random.default_rng(0)
    counts = dict.fromkeys(["equalized", "5 ms later", ".mp3", ".wma"], HitCounts())
    with tempfile.TemporaryDirectory() as folder:
        for path in paths:
            audio = decode(path, mono=True, start_s=15, end_s=35).audio
            samples = audio.samples[:]
            hits = hits_in(audio)
            copies = {
                "equalized": effects.equalized(samples, effects.random_equalizer(rng, 4)),
                "5 ms later": np.pad(samples, ((220, 0), (0, 0))),
            }
            for suffix in (".mp3", ".wma"):
                encode(Path(folder, f"copy{suffix}"), audio)
                copies[suffix] = decode(Path(folder, f"copy{suffix}")).audio.samples[:]
            for name, copy in copies.items():
                counts[name] += count_hits(hits, hits_in(Audio(copy, RATE_HZ)))
    print(f"F against the original's hits, on 20 s of {len(paths)} held-out records")
    for name, count in counts.items():
        print(f"  {name}: {count.f():.3f}")


def best_repeat(spectrogram):
    """The start and the lag, in seconds, of the 8 s whose sound comes again most exactly."""
    contrast = network_input(spectrogram)[1]
    best = (0.0, 0.0, 0.0)
    for start in range(500, len(contrast) - 3 * PASSAGE_FRAMES, PASSAGE_FRAMES):
        passage = contrast[start : start + PASSAGE_FRAMES]
        later = contrast[start + PASSAGE_FRAMES : start + 4 * PASSAGE_FRAMES]
        products = fftconvolve(later, passage[::-1], "valid", axes=0).sum(axis=1)
        energies = np.convolve(np.square(later).sum(axis=1), np.ones(PASSAGE_FRAMES), "valid")
        likeness = products / np.sqrt(energies * np.square(passage).sum() + 1e-9)
        best = max(best, (likeness.max(), start / 100, (PASSAGE_FRAMES + likeness.argmax()) / 100))
    return best[1:] if best[0] > LEAST_LIKENESS else None


def repeated_passages(paths):
    """The repeat is found in the spectrogram, so neither the hits nor the beats decide it."""
    counts, grids, found = {True: HitCounts(), False: HitCounts()}, [], 0
    for path in paths:
        recording = Recording(decode(path, mono=True, start_s=10, end_s=70).audio)
        if (repeat := best_repeat(recording.spectrogram)) is None:
            continue
        found += 1
        starts_s = np.cumsum(repeat)

        def inside(times_s, start_s):
            return (times_s >= start_s) & (times_s < start_s + PASSAGE_FRAMES / 100)

        for repeats in counts:
            hits = pick_hits(recording.activations(), repeats=repeats)
            moved = (
                Hits.from_arrays(hits.times_s - s, hits.drums)[inside(hits.times_s, s)]
                for s in starts_s
            )
            counts[repeats] += count_hits(*moved)
        if (metre := find_metre(recording.spectrogram, recording.duration_s)) is not None:
            both = (metre.beats_s, metre.downbeats_s)
            grids.append([f_measure(*(t[inside(t, s)] - s for s in starts_s)) for t in both])
    beat_f, downbeat_f = np.mean(grids, axis=0)
    print(f"F between a passage of 8 s and its repeat, in {found} records")
    print(f"  hits: {counts[True].f():.3f}; by the network alone: {counts[False].f():.3f}")
    print(f"  beats: {beat_f:.3f}; downbeats: {downbeat_f:.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("reference", "material", "packages"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    material = Material(arguments.material, (arguments.packages,), "validation")
    no_drums(arguments.reference, material)
    with tempfile.TemporaryDirectory() as folder:
        paths = [path for _, path in drum_records(material, Path(folder))]
        changed_copies(paths)
        repeated_passages(paths)


if __name__ == "__main__":
    main()
