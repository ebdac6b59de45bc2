"""Time `drumbeam list` on a large made-up catalogue, against a process that only reads it."""

import argparse
import resource
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from drumbeam.models.catalogue.identity import track_id
from drumbeam.models.catalogue.rows import table_of
from drumbeam.models.catalogue.shards import SHARD_ROWS, ShardFolder

BASELINE = """
import glob, sys, pyarrow.parquet as pq
for path in glob.glob(sys.argv[1] + "/tracks/*"):
    pq.ParquetFile(path).read(["source", "title", "artist", "bpm"], use_threads=False)
"""
CALLS = (
    "--bpm 120-124 --style house --sort bpm",
    "--text café --breaks --sort title --json",
    "--sort bpm",
    "--json",
    "--csv",
    "--m3u --relative",
)


def write_catalogue(location, count):
    rng = np.random.default_rng(0)
    rows = table_of(
        {
            "source": "",
            "title": f"{'Café' if number % 20 == 0 else 'Song'} {rng.integers(10**6)}",
            "artist": f"Artist {number // 12}",
            "duration_s": rng.uniform(120, 400),
            "bpm": rng.normal(120, 24),
            "swing": rng.uniform(0.49, 0.67),
            "style": rng.choice(["house", "rock", "funk", "jazz"]),
            "breaks": [{"start": 0, "end": 4}] * (number % 5 == 0),
        }
        for number in range(SHARD_ROWS)
    )
    folder = ShardFolder(location)
    folder.create()
    for start in range(0, count, SHARD_ROWS):
        numbers = rng.permutation(range(start, min(start + SHARD_ROWS, count)))
        sources = [f"/music/Artist {n // 120}/Album {n // 12}/{n} Song.flac" for n in numbers]
        shard = rows.slice(0, len(sources)).set_column(1, "source", pa.array(sources))
        shard = shard.set_column(0, "track_id", pa.array(map(track_id, sources)))
        folder.write([shard], folder.next_generation())


def seconds(*words, repeats):
    """The least wall time and CPU time of a Python process."""
    times = []
    for _ in range(repeats):
        before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *words], stdout=subprocess.DEVNULL, check=True)
        after = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        times.append(np.subtract(after, before))
    return np.min(times, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        write_catalogue(folder, arguments.tracks)
        baseline = seconds("-c", BASELINE, folder, repeats=arguments.repeats)
        print(f"{'reading four columns':45} {baseline[0]:.2f} s, {baseline[1]:.2f} s of CPU")
        for call in CALLS:
            words = "-m", "drumbeam.pipelines", "list", folder, *call.split()
            wall_s, cpu_s = seconds(*words, repeats=arguments.repeats)
            print(
                f"{call:45} {wall_s:.2f} s, {cpu_s:.2f} s of CPU, {cpu_s / baseline[1]:.1f} times"
            )


if __name__ == "__main__":
    main()
