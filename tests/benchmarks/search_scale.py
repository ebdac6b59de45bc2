"""Search a large catalogue: the time to build, load and ask, and the share of true neighbours.

The vectors are of full rank, in clusters of very unequal size and spread, and a track's rhythm
says only a little about its sound or mix. The patterns are drawn cell by cell, so they differ more
than records do. The baseline is an exact scan with NumPy. Times are CPU times.

    python -m tests.benchmarks.search_scale --rows 1000000
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from drumbeam.models.catalogue.identity import track_id
from drumbeam.models.catalogue.schema import SCHEMA
from drumbeam.models.catalogue.shards import SHARD_ROWS, ShardFolder
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.hits import DRUMS
from drumbeam.models.descriptors.vectors import DIMENSIONS, unit
from drumbeam.models.search.query import Query
from drumbeam.models.search.searcher import Searcher
from drumbeam.models.search.segment import KINDS, SPANS

CLUSTERS = 2000
QUERIES = 40
PATTERN = "kick:x.....x.x....... snare:....x.......x..."
PATTERNS = [
    "kick:x...x...x...x...",
    PATTERN,
    f"{PATTERN} closed:x.x.x.x.x.x.x... open:..............x. tom:.",
]
TAPS = np.arange(16) / 4, ["kick", "hihat", "snare", "hihat", "hihat", "kick", "snare", "hihat"] * 2
# How often each drum plays on each sixteenth of two beats.
USUAL = [
    [0.9, 0.05, 0.25, 0.15, 0.25, 0.05, 0.25, 0.1],
    [0.05, 0.05, 0.05, 0.05, 0.8, 0.05, 0.05, 0.1],
    [0.8, 0.25] * 4,
    [0.03] * 8,
    [0.15, 0.02] * 4,
]


def drawn_vectors(count, rng, clustered):
    vectors = rng.standard_normal((count, 3, DIMENSIONS), np.float32)
    shared = rng.zipf(1.2, count)
    for half in range(3 * clustered):
        cluster = np.where(rng.random(count) < 0.3, shared, rng.zipf(1.2, count)) % CLUSTERS
        vectors[:, half] *= rng.uniform(0.3, 1.2, (CLUSTERS, 1)).astype(np.float32)[cluster]
        vectors[:, half] += rng.standard_normal((CLUSTERS, DIMENSIONS), np.float32)[cluster]
    return unit(vectors).reshape(count, -1)


def drawn_patterns(count, rng):
    steps = np.zeros((len(DRUMS), count, 48), np.float32)
    played = rng.random((len(DRUMS), count, 16)) < np.tile(USUAL, 2)[:, None]
    steps[..., ::3] = played * rng.choice([0.4, 0.8, 1], played.shape, p=[0.1, 0.3, 0.6])
    offsets = np.arange(count + 1, dtype=np.int32) * 48
    lists = [pa.ListArray.from_arrays(offsets, drum.ravel()) for drum in steps]
    return pa.StructArray.from_arrays(lists, DRUMS)


def source(row):
    return f"/music/artist {row // 100}/album {row // 10}/{row}.flac"


def write_catalogue(location, vectors, bpms, rng):
    folder = ShardFolder(location)
    folder.create()
    for start in range(0, len(vectors), SHARD_ROWS):
        rows = range(start, min(start + SHARD_ROWS, len(vectors)))
        columns = {
            "track_id": [track_id(source(row)) for row in rows],
            "source": [source(row) for row in rows],
            "status": ["ok"] * len(rows),
            "title": [f"Song number {row}." for row in rows],
            "artist": [f"Artist {row // 100}" for row in rows],
            "genre": [f"genre {row % 200}" for row in rows],
            "bpm": bpms[rows],
            "duration_s": rng.uniform(120, 400, len(rows)),
            "pattern": drawn_patterns(len(rows), rng),
        }
        offsets = np.arange(len(rows) + 1, dtype=np.int32) * DIMENSIONS
        for by in KINDS:
            values = vectors[rows][:, SPANS[by]].ravel()
            columns[f"{by}_vector"] = pa.ListArray.from_arrays(offsets, values)
        arrays = [columns.get(field.name, pa.nulls(len(rows), field.type)) for field in SCHEMA]
        folder.write([pa.table(arrays, schema=SCHEMA)], start + 1)


def cpu_s():
    return time.process_time() + os.times().children_user + os.times().children_system


def timed(action, *arguments, **options):
    start = cpu_s()
    return action(*arguments, **options), cpu_s() - start


def exact(vectors, row, by, passing):
    scores = np.where(passing, vectors[:, SPANS[by]] @ vectors[row, SPANS[by]], -np.inf)
    scores[row] = -np.inf
    return {source(best) for best in np.argpartition(scores, -10)[-10:]}


def compare(searcher, vectors, rows, label, by, passing=True, **filters):
    recalls, ours, scans = [], [], []
    for row in rows:
        rhythm, sound, mix = np.split(vectors[row], 3)
        query = Query("query", rhythm, sound, track_id(source(row)), mix_vector=mix)
        matches, seconds = timed(searcher.similar, query, by=by, **filters)
        truth, scan_seconds = timed(exact, vectors, row, by, passing)
        recalls.append(len(truth & {match.source for match in matches}) / 10)
        ours.append(1000 * seconds)
        scans.append(1000 * scan_seconds)
    print(
        f"{label:22} recall@10 {np.mean(recalls):.3f}; median {np.median(ours):.1f} ms, 95% under "
        f"{np.quantile(ours, 0.95):.1f} ms; {np.median(scans) / np.median(ours):.1f} times an "
        "exact scan's speed"
    )
    return np.median(scans) / 1000


def time_lines(searcher, label, query_of, scan_s):
    seconds = np.median([timed(lambda: searcher.similar(query_of(), n=20))[1] for _ in range(9)])
    print(f"median {1000 * seconds:.0f} ms, {seconds / scan_s:.1f} exact scans by rhythm: {label}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--unclustered", action="store_true", help="the worst case: pure noise")
    arguments = parser.parse_args()
    rng = np.random.default_rng(0)
    vectors = drawn_vectors(arguments.rows, rng, not arguments.unclustered)
    bpms = rng.uniform(60, 190, arguments.rows).astype(np.float32)
    with tempfile.TemporaryDirectory() as location:
        write_catalogue(location, vectors, bpms, rng)
        print(f"{arguments.rows:,} rows; first build {timed(Searcher, location)[1]:.1f} s")
        size = sum(path.stat().st_size for path in Path(location, "search").iterdir())
        searcher, seconds = timed(Searcher, location)
        print(f"load {seconds:.2f} s; the index takes {size / arguments.rows:.0f} bytes a row")

        rows = rng.choice(arguments.rows, QUERIES)
        scans_s = {by: compare(searcher, vectors, rows, f"by {by}", by) for by in SPANS}
        in_range = (bpms >= 118) & (bpms <= 126)
        compare(searcher, vectors, rows, "both, 118 to 126 BPM", "both", in_range, bpm=(118, 126))
        for text in PATTERNS:
            time_lines(searcher, text, partial(Query.from_pattern, text), scans_s["rhythm"])
        time_lines(searcher, "taps", partial(Query.from_taps, *TAPS), scans_s["rhythm"])

        matches, seconds = timed(list, islice(searcher.all_similar(), 20_000))
        found = [{match.source for match in matches[10 * r : 10 * r + 10]} for r in range(QUERIES)]
        recall = np.mean(
            [len(own & exact(vectors, r, "both", True)) for r, own in enumerate(found)]
        )
        print(
            f"--all: {len(matches) / 10 / seconds:.0f} tracks a second, recall@10 {recall / 10:.3f}"
        )

        command = [sys.executable, "-m", "drumbeam.pipelines", "similar", location]
        for words in ([source(rows[0])], [f"number {rows[0]}."], ["--pattern", PATTERN]):
            _, seconds = timed(subprocess.run, command + words, check=True, capture_output=True)
            print(f"whole command {seconds:.2f} s: {' '.join(words)}")

        write_rows(location, [{"source": source(0), "rhythm_vector": vectors[1, :DIMENSIONS]}])
        print(f"following one changed row {timed(Searcher, location)[1]:.1f} s")


if __name__ == "__main__":
    main()
