"""The speed and peak memory of `drumbeam index` on MP3s made from a folder of music.

python -m tests.benchmarks.index_speed MUSIC [--cache DIR] [--minutes 60] [--only PART...]
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import av

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.encode import encode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.pipelines.sources import list_sources
from tests.benchmarks.process_tree import measure, measure_index

LIBROSA = """
import sys, time, librosa
def run(path, duration=None):
    sound, rate = librosa.load(path, duration=duration)
    librosa.beat.beat_track(y=sound, sr=rate)
run(sys.argv[1], 10)
started = time.process_time()
for path in sys.argv[1:]:
    run(path)
print(time.process_time() - started)
"""
DECODING = """
import sys, time
from drumbeam.models.audio.decode.file import decode
decode(sys.argv[1], end_s=1)
started = time.process_time()
for path in sys.argv[1:]:
    decode(path, mono=True)
print(time.process_time() - started)
"""


def make_mp3s(music, folder, duration_s):
    """Stereo MP3s at 44.1 kHz, one for each track, until there is enough."""
    if not folder.is_dir():
        partial, left_s = folder.with_suffix(".partial"), duration_s
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        for number, file in enumerate(list_sources(music).files):
            audio = decode(file.path, end_s=left_s).audio.resampled()
            stereo = Audio(audio.samples[:][:, [0, -1]], audio.rate_hz)
            encode(partial / f"{number:03}.mp3", stereo)
            if (left_s := left_s - audio.duration_s) < 1:
                break
        else:
            sys.exit(f"the music is {left_s:.0f} s too short")
        partial.rename(folder)
    return sorted(folder.iterdir())


def indexed(source, catalogue, workers):
    usage = measure_index(source, catalogue, "--workers", workers)
    report = json.loads(usage.output)
    assert report["indexed"] == report["files"] and not report["reused"]
    return usage, report["audio_s"]


def one_worker(files, work):
    usage, audio_s = indexed(files[0].parent, work / "one", 1)
    librosa = measure(sys.executable, "-c", LIBROSA, *files)
    times_s = {
        "index, one worker, start-up included": usage.cpu_s,
        "librosa.load + beat_track, start-up included": librosa.cpu_s,
        "librosa.load + beat_track, once warm": float(librosa.output),
        "decoding alone, once warm": float(measure(sys.executable, "-c", DECODING, *files).output),
    }
    size = sum(shard.size for shard in Catalogue(work / "one").shards)
    print(
        f"{len(files)} MP3s, {audio_s / 60:.0f} minutes; {size / audio_s * 3.6e-3:.2f} MB an hour"
    )
    for name, cpu_s in times_s.items():
        print(
            f"  {name:45} {cpu_s:6.1f} s of CPU {audio_s / cpu_s:6.0f} times real time; "
            f"index is {cpu_s / usage.cpu_s:.2f} times as fast"
        )


def stages(files, _work):
    from drumbeam.models.catalogue.fingerprint import identify
    from drumbeam.models.catalogue.rows import table_of
    from drumbeam.models.transcription.method import Analysis
    from drumbeam.models.transcription.recording import Recording
    from drumbeam.transforms import ClassifyHits, DescribeRhythm, ExtractFeatures, Track

    spent_s = Counter()

    def timed(name, function, *arguments, **options):
        started = time.process_time()
        result = function(*arguments, **options)
        spent_s[name] += time.process_time() - started
        return result

    for number, path in enumerate([files[0], *files[::3]]):
        timed("DecodeAudio: tags and fingerprint", identify, path, path.name)
        audio = timed("DecodeAudio: decoding", decode, path, mono=True).audio
        track = Track(str(path), analysis=Analysis(Recording(audio)))
        for stage in (ExtractFeatures(), ClassifyHits(), DescribeRhythm()):
            track = timed(stage.label, stage.process, track)
        timed("WriteCatalogue: making the row", lambda track=track: table_of([track.row()]))
        if number == 0:
            spent_s.clear()
    print("Each stage's share of the CPU time, once warm")
    for name, cpu_s in spent_s.items():
        print(f"  {name:45} {cpu_s / spent_s.total():6.1%}")


def two_workers(files, work):
    for copy in range(6):
        (work / "six" / str(copy)).mkdir(parents=True)
        for path in files:
            os.link(path, work / "six" / str(copy) / path.name)
    (one, audio_s), (two, _) = (indexed(work / "six", work / f"by{n}", n) for n in (1, 2))
    first, second = (Catalogue(work / f"by{n}").read().sort_by("source") for n in (1, 2))
    print(
        f"{audio_s / 3600:.1f} hours: one worker {one.wall_s:.1f} s, two {two.wall_s:.1f} s, "
        f"{one.wall_s / two.wall_s:.2f} times as fast; same rows: {first.equals(second)}"
    )


def long_file(files, work):
    with av.open(work / "long.mp3", "w") as out:
        stream, position = None, 0
        for path in files:
            with av.open(path) as part:
                stream = stream or out.add_stream_from_template(part.streams.audio[0])
                for packet in filter(lambda packet: packet.size, part.demux(audio=0)):
                    packet.stream, packet.pts, packet.dts = stream, position, position
                    position += packet.duration
                    out.mux(packet)
    usage, audio_s = indexed(work / "long.mp3", work / "long", 1)
    print(f"One stereo file of {audio_s / 60:.0f} minutes: {usage.peak_mb:.0f} MB with its decoder")


PARTS = {part.__name__: part for part in (one_worker, two_workers, long_file, stages)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("music", nargs="+")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "drumbeam-mp3s"))
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    folder = arguments.cache / f"{arguments.minutes}-minutes"
    files = make_mp3s(arguments.music, folder, 60 * arguments.minutes)
    with tempfile.TemporaryDirectory(dir=arguments.cache) as work:
        for name in arguments.only:
            PARTS[name](files, Path(work))


if __name__ == "__main__":
    main()
