"""Decoding speed for each format, and the time that `transcribe` takes on one song.

python -m tests.benchmarks.decoding [--seconds 240]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import av
import numpy as np
import psutil
import soundfile
import soxr

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.decode.isolated import decode_isolated
from drumbeam.models.audio.signal import Audio
from tests import synth

FORMATS = {
    "WAV": (".wav", None),
    "FLAC": (".flac", None),
    "MP3": (".mp3", None),
    "Vorbis": (".ogg", None),
    "Opus": (".opus", None),
    "AAC": (".m4a", None),
    "ALAC": (".m4a", "alac"),
    "WMA": (".wma", None),
}


def by_soundfile(path):
    samples, rate_hz = soundfile.read(path, dtype="float32")
    return at_analysis_rate(samples @ np.float32([0.5, 0.5]), rate_hz)


def by_pyav(path):
    with av.open(str(path)) as container:
        rate_hz = container.streams.audio[0].rate
        to_mono = av.AudioResampler("flt", "mono")
        frames = (mono for frame in container.decode(audio=0) for mono in to_mono.resample(frame))
        return at_analysis_rate(np.concatenate([f.to_ndarray()[0] for f in frames]), rate_hz)


def at_analysis_rate(samples, rate_hz):
    return samples if rate_hz == synth.RATE_HZ else soxr.resample(samples, rate_hz, synth.RATE_HZ)


def cpu_now_s(children):
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in children)


def cpu_s(function, path, repeats):
    function(path)
    children = psutil.Process().children()
    started_s = cpu_now_s(children)
    for _ in range(repeats):
        function(path)
    return (cpu_now_s(children) - started_s) / repeats


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=240)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    loop = synth.song("funk", duration_s=20.0).mix(0).samples
    sound = Audio(np.resize(loop, (round(arguments.seconds * synth.RATE_HZ), 2)), synth.RATE_HZ)
    decoders = {
        "decode": lambda path: decode(path, mono=True),
        "isolated": lambda path: decode_isolated(path, mono=True),
        "PyAV": by_pyav,
        "soundfile": by_soundfile,
    }
    print("Stereo to mono at 44.1 kHz, in times real time of CPU, the child process included")
    print(f"{'':8}{''.join(f'{name:>11}' for name in decoders)}  isolated / best of the two")
    with tempfile.TemporaryDirectory() as folder:
        for name, (suffix, codec) in FORMATS.items():
            path = synth.write(Path(folder, name + suffix), sound, codec=codec)
            usable = list(decoders.values())[: 3 if suffix in (".m4a", ".wma") else 4]
            speeds = [sound.duration_s / cpu_s(each, path, arguments.repeats) for each in usable]
            cells = "".join(f"{speed:11.0f}" for speed in speeds)
            print(f"{name:8}{cells:44}  {speeds[1] / max(speeds[2:]):.2f}", flush=True)

        command = [sys.executable, "-m", "drumbeam.pipelines", "transcribe", f"{folder}/MP3.mp3"]
        for options in ([], ["--out", "a.mid"], ["--plot", "a.png"]):
            started_s = time.perf_counter()
            subprocess.run(command + options, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            wall_s = time.perf_counter() - started_s
            print(f"transcribe MP3.mp3 {' '.join(options):13} {wall_s:.2f} s, start-up included")


if __name__ == "__main__":
    main()
