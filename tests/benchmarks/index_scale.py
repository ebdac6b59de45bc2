"""How `drumbeam index` grows with the number of files.

python -m tests.benchmarks.index_scale [--files 10000 100000] [--tracks 2000] [--workers 2]
    [--release CLONE]

A rerun opens no unchanged file and reads only the small columns, so those files hold one byte
and their rows have no hits. With a clone of a release of format 1, the largest rerun is also
made with that, in turns.
"""

import argparse
import json
import os
import sys
import sysconfig
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from statistics import median

import pyarrow.parquet as pq

from drumbeam.models.catalogue.analyzer import analyzer_of
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.methods.tables import TRANSCRIBERS
from tests import synth
from tests.benchmarks.process_tree import measure, measure_index


def rows_of_new_files(music, numbers):
    analyzer = analyzer_of(TRANSCRIBERS.create())
    for number in numbers:
        path = music / f"Artist {number // 50}/Album {number // 10}/{number:07} A song's title.mp3"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"x")
        stamp = {"size": 1, "mtime_ns": path.stat().st_mtime_ns, "analyzed_at": datetime.now(UTC)}
        yield {
            "source": str(path),
            "analyzer": analyzer,
            "fingerprint": os.urandom(16).hex(),
        } | stamp


def reruns(work, counts):
    music, catalogue, first = work / "music", work / "catalogue", None
    for made, count in zip([0, *counts], counts, strict=False):
        write_rows(catalogue, rows_of_new_files(music, range(made, count)))
        usage = measure_index(music, catalogue)
        assert json.loads(usage.output)["unchanged"] == count
        first = first or usage
        print(
            f"Rerun over {count:,} unchanged files: {usage.wall_s:.1f} s, {usage.peak_mb:.0f} MB; "
            f"{count / counts[0]:g} times the files take {usage.wall_s / first.wall_s:.1f} times "
            f"as long and {usage.peak_mb / first.peak_mb:.1f} times the memory"
        )


def beside_a_release(work, release, turns=3):
    (namespace := work / "release/drumbeam").mkdir(parents=True)
    for folder in ("models", "transforms", "pipelines"):
        (namespace / folder).symlink_to(release.resolve() / folder)
    (tracks := work / "format-1/tracks").mkdir(parents=True)
    schema = pq.read_schema(min(Path(__file__).parents[1].glob("models/catalogue/format-1/*/*")))
    for path in (work / "catalogue/tracks").iterdir():
        table = pq.read_table(path, columns=schema.names).cast(schema)
        pq.write_table(table, tracks / path.name, 128, compression="zstd", write_page_checksum=True)
    # Without the `site` module, no installed copy of drumbeam can take the release's place.
    path = os.pathsep.join([str(namespace.parent), sysconfig.get_path("purelib")])
    old = "env", f"PYTHONPATH={path}", sys.executable, "-S", "-m", "drumbeam.pipelines", "index"
    then, now = [], []
    for _ in range(turns):
        then.append(measure(*old, work / "music", "--out", tracks.parent, "--json"))
        now.append(measure_index(work / "music", work / "catalogue"))
    reports = [json.loads(usage.output) for usage in then + now]
    assert all(report["unchanged"] == report["files"] for report in reports)
    assert "held" not in reports[0], "that was not the release"
    then_s, now_s = (median(usage.cpu_s for usage in each) for each in (then, now))
    print(
        f"CPU time: {now_s:.2f} s, and {then_s:.2f} s for the release: {now_s / then_s:.2f} times"
    )


def memory(work, tracks, workers):
    for number, style in enumerate(["rock", "funk", "house", "jazz"]):
        song = synth.song(style, duration_s=4.0 + number).mix(0)
        path = synth.write(work / "short" / f"{style}.mp3", song)
        for copy in range(1, tracks // 4):
            os.link(path, path.with_stem(f"{copy:05} {style}"))
    usage = measure_index(work / "short", work / "short-catalogue", "--workers", workers)
    report = json.loads(usage.output)
    assert report["indexed"] == report["files"] and not report["reused"]
    print(f"{report['indexed']:,} short tracks with {workers} workers: {usage.wall_s:.0f} s")
    print("  MB of each process in the second fifth of its life, and in the last:")
    for samples_mb in usage.samples_mb.values():
        if fifth := len(samples_mb) // 5:
            early, late = median(samples_mb[fifth : 2 * fifth]), median(samples_mb[-fifth:])
            print(f"  {early:5.0f} {late:5.0f}  ({late / early:.2f} times)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--tracks", type=int, default=2000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--release", type=Path, metavar="CLONE")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        reruns(Path(work), sorted(arguments.files))
        if arguments.release:
            beside_a_release(Path(work), arguments.release)
        if arguments.tracks:
            memory(Path(work), arguments.tracks, arguments.workers)


if __name__ == "__main__":
    main()
