"""Score `breaks` at several thresholds on rendered validation mixes, to choose `ALONE_DB`.

python -m tests.benchmarks.breaks MATERIAL [--packages DIR] [--cache DIR] [--clips 40]

In each clip the band stops for two bars, and is elsewhere at -9 to +6 dB against the drums. The
true beats are given, and each counts as in a break or not.
"""

import argparse
from pathlib import Path

import numpy as np

from drumbeam.models.audio.signal import ANALYSIS_RATE_HZ, Audio
from drumbeam.models.core.metre import Metre
from drumbeam.models.descriptors.breaks import ALONE_DB, find_breaks
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.training.render.clips import draw_part, render_clip
from drumbeam.models.training.render.material import Material
from drumbeam.models.transcription.recording import Recording

CLIP_S = 14.0
RELEASE_S = 0.03


def clip_with_break(material, rng):
    """A recording, its true metre, and when the band stops and starts again."""
    while len((part := draw_part(material, rng, CLIP_S)).downbeats_s) < 5:
        pass
    clip = render_clip(material, rng, CLIP_S, part=part, channels=1, on_grid=True)
    start_s, end_s = part.downbeats_s[[2, 4]]
    times_s = np.arange(len(clip.drums))[:, None] / ANALYSIS_RATE_HZ
    gain = np.where(times_s < end_s, np.exp(-np.maximum(times_s - start_s, 0) / RELEASE_S), 1)
    mix = clip.drums + 10 ** (rng.uniform(-9, 6) / 20) * gain * clip.accompaniment
    recording = Recording(Audio.from_array(mix, ANALYSIS_RATE_HZ))
    metre = Metre(part.bpm, 1, clip.part.beats_s, clip.part.downbeats_s, part.beats_per_bar)
    return recording, metre, {"start": start_s, "end": end_s}


def beats_within(spans, metre):
    late_s = metre.beats_s + 0.01
    return {n for s in spans for n in np.flatnonzero((late_s > s["start"]) & (late_s < s["end"]))}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("material", type=Path)
    parser.add_argument("--packages", type=Path, action="append", default=[])
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--clips", type=int, default=40)
    arguments = parser.parse_args()
    material = Material(arguments.material, tuple(arguments.packages), cache=arguments.cache)
    material, rng = material.validation(), np.random.default_rng(0)
    counts = {level_db: np.zeros(3) for level_db in sorted({6, 9, 12, 15, 18, 21, ALONE_DB})}
    for _ in range(arguments.clips):
        recording, metre, span = clip_with_break(material, rng)
        hits = TRANSCRIBERS.create().transcribe(recording)
        true = beats_within([span], metre)
        for level_db in counts:
            found = beats_within(
                find_breaks(
                    recording.activations(), hits, metre, recording.duration_s, alone_db=level_db
                ),
                metre,
            )
            counts[level_db] += len(found & true), len(found), len(true)
    print("alone_db  precision  recall")
    for level_db, (right, found, true) in counts.items():
        mark = "  (in use)" if level_db == ALONE_DB else ""
        print(f"{level_db:8g}{right / max(found, 1):11.2f}{right / true:8.2f}{mark}")


if __name__ == "__main__":
    main()
