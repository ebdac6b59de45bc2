"""The speed of every separator on one core, beside `librosa.effects.percussive`.

Each gets the same stereo song in memory, after a warm-up on a second of it. Times are CPU times.
"""

import argparse
import time

import librosa
import numpy as np
from threadpoolctl import threadpool_limits

from drumbeam.models.audio.signal import Audio
from drumbeam.models.methods.tables import SEPARATORS
from drumbeam.models.separation.parts import split_drums
from drumbeam.models.separation.stems import split
from drumbeam.models.transcription.recording import Recording
from tests import synth


def speed(work, mix, hits):
    """In times real time."""
    work(Audio(mix.samples[: mix.rate_hz], mix.rate_hz), hits[hits.times_s < 1])
    started = time.process_time()
    work(mix, hits)
    return mix.duration_s / (time.process_time() - started)


def separating(name):
    method = SEPARATORS.create(name)
    return lambda mix, hits: split(Recording(mix), method, hits if method.informed else None)


def percussive(mix, _hits):
    return librosa.effects.percussive(np.ascontiguousarray(mix.samples.T))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--methods", nargs="+", default=list(SEPARATORS.classes))
    options = parser.parse_args()
    song = synth.song(duration_s=options.seconds)
    mix = song.mix(0)
    rows = {f"`{name}`": separating(name) for name in options.methods}
    with threadpool_limits(1):
        baseline = speed(percussive, mix, song.hits)
        print("| Method | Times real time | Times librosa |\n|---|---|---|")
        print(f"| `librosa.effects.percussive` | {baseline:.1f} | 1.00 |")
        for name, work in (rows | {"The extra step of `--parts`": split_drums}).items():
            result = speed(work, mix, song.hits)
            print(f"| {name} | {result:.1f} | {result / baseline:.2f} |", flush=True)


if __name__ == "__main__":
    main()
