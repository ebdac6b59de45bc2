"""Kill `index` hundreds of times while its library changes, and compare with one clean run.

python -m tests.benchmarks.soak [--kills 300] [--seed 0]

Each SIGKILL comes at a random line of the job's code within one phase, in the command or in a
Dask worker. Importing Beam would take most of the time, so the command, its workers and their
decoders are forked from one process that has imported everything. SIGTERM ends the kills early.
"""

import argparse
import functools
import gc
import mmap
import os
import random
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import mutagen
import numpy as np
import pyarrow.parquet as pq
import soundfile

from drumbeam.models.audio.decode import child, isolated
from drumbeam.models.catalogue import compaction
from drumbeam.models.catalogue.reader import Catalogue
from drumbeam.models.catalogue.schema import SCHEMA
from drumbeam.pipelines import RunOptions, index_collection
from drumbeam.pipelines.index import job
from drumbeam.pipelines.running import dask_runner, local_cluster, local_worker  # noqa: F401
from drumbeam.transforms import steps
from tests import synth
from tests.benchmarks.warm_processes import keep_ready

FORMAT_1 = pq.read_schema(min(Path(__file__).parents[1].glob("models/catalogue/format-1/*/*")))
PHASES = {"analysis": 3, "worker": 1, "merging": 2, "pruning": 2, "migration": 2}
_TRACED = ("/models/io/", "/compaction.py", "/transforms/", "/pipelines/index/")
_SHEET = "FILE x WAVE\nTRACK 1 AUDIO\nINDEX 01 00:00:00\nTRACK 2 AUDIO\nINDEX 01 00:00:50"


class Library:
    """About 30 short files, no two alike. One in eight is an album with a cue sheet."""

    def __init__(self, folder, rng):
        self.folder, self._rng, self._names = folder, rng, 0
        self.changes = Counter()
        for _ in range(30):
            self.add()

    def files(self):
        return sorted(self.folder.glob("*/*.flac"))

    def _new_path(self):
        self._names += 1
        path = self.folder / self._rng.choice("abc") / f"{self._names}.flac"
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def add(self):
        path, start = self._new_path(), 97 * self._names
        soundfile.write(path, synth.song().mix(0).samples[start : start + 60_000], synth.RATE_HZ)
        if self._rng.random() < 1 / 8:
            file = mutagen.File(path)
            file["cuesheet"] = _SHEET
            file.save()
        self.changes["added"] += 1

    def move(self):
        self._rng.choice(self.files()).rename(self._new_path())
        self.changes["moved"] += 1

    def delete(self):
        self._rng.choice(self.files()).unlink()
        self.changes["deleted"] += 1


def as_format_1(catalogue):
    """Store each shard as the first release would have, unless it holds an album."""
    for path in catalogue.glob("tracks/*.parquet"):
        table = pq.read_table(path)
        if table.schema.equals(SCHEMA) and table["start_s"].null_count == len(table):
            pq.write_table(table.select(FORMAT_1.names).cast(FORMAT_1), path)


class Trap:
    """Counts the lines that a phase runs, in memory that all processes share, and kills at one."""

    def __init__(self):
        self._cells = np.frombuffer(mmap.mmap(-1, 24), np.int64).data

    lines = property(lambda self: self._cells[0])
    sprung = property(lambda self: self._cells[2])

    def set(self, line):
        self._cells[0], self._cells[1], self._cells[2] = 0, line, 0

    def _on_line(self, _frame, event, _argument):
        cells = self._cells
        cells[0] += event == "line"
        if cells[0] == cells[1] and not cells[2]:
            cells[2] = 1
            os.kill(os.getpid(), signal.SIGKILL)
        return self._on_line

    def _on_call(self, frame, _event, _argument):
        return self._on_line if _is_traced(frame.f_code.co_filename) else None

    def around(self, function):
        def traced(*arguments, **options):
            sys.settrace(self._on_call)
            try:
                result = function(*arguments, **options)
                return list(result) if function.__name__ == "process" else result
            finally:
                sys.settrace(None)

        return traced


@functools.cache
def _is_traced(path):
    return "apache_beam" not in path and any(part in path for part in _TRACED)


def _be_worker(trap, words):
    if trap:
        steps._Fused.process = trap.around(steps._Fused.process)
    keep_ready(isolated, lambda _: child.main(), 1)
    local_worker.main(words[-1])


def run(music, catalogue, trap=None, phase=None):
    """One `index --prune` in a process of its own. Returns its exit code."""
    if not (pid := os.fork()):
        code = 1
        try:
            if phase == "analysis":
                job._Run._analyse = trap.around(job._Run._analyse)
            elif phase in ("merging", "pruning", "migration"):
                job.compact = trap.around(job.compact)
            keep_ready(isolated, lambda _: child.main(), 1)
            # After two kills in a row, the command itself turns to a worker.
            if phase == "worker" or (catalogue / "work/deaths").exists():
                worker = functools.partial(_be_worker, trap if phase == "worker" else None)
                keep_ready(local_cluster, worker, 2 if phase == "worker" else 1)
            options = RunOptions(1, isolate=phase == "worker")
            # After several kills in a row, so many rows are due to go that pruning would ask first.
            pruning = {"prune": True, "force_prune": True}
            report = index_collection(music, catalogue, options=options, quiet=True, **pruning)
            if code := report.exit_code:
                print(report.describe(), file=sys.stderr)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def checked_rows(catalogue):
    """The rows by id. Every shard must open, with drumbeam's reader and without it."""
    for path in catalogue.glob("tracks/*"):
        pq.ParquetFile(path, page_checksum_verification=True).scan_contents()
    rows = Catalogue(catalogue).read(["track_id", "source", "fingerprint"]).to_pylist()
    by_id = {row["track_id"]: row for row in rows}
    assert len(by_id) == len(rows), "a row is doubled"
    return by_id


def check_finished(catalogue, library):
    assert all(pq.read_schema(path).equals(SCHEMA) for path in catalogue.glob("tracks/*"))
    rows = pq.read_table(catalogue / "tracks", columns=["track_id", "source"]).to_pydict()
    assert len(set(rows["track_id"])) == len(rows["track_id"]), "a row is doubled"
    assert set(rows["source"]) == set(map(str, library.files())), "the rows are not the files'"


def soak(library, catalogue, kills, rng):
    trap, lengths, done, finished = Trap(), {}, Counter(), 0
    rows = checked_rows(catalogue)
    stops = []
    signal.signal(signal.SIGTERM, lambda *_: stops.append(1))
    while done.total() < kills and not stops:
        # The last rows are never turned into format 1, so that all their columns are compared.
        phases = {k: v for k, v in PHASES.items() if k != "migration" or done.total() < 0.8 * kills}
        [phase] = rng.choices(list(phases), list(phases.values()))
        if phase == "migration":
            as_format_1(catalogue)
        if phase == "pruning" and len(library.files()) > 20:
            library.delete()
        if phase in ("analysis", "worker", "merging"):
            for _ in range(1 + (phase == "merging")):
                library.add() if rng.random() < 15 / len(library.files()) - 0.2 else library.move()
        # The first run of each phase goes to its end, and gives its length.
        trap.set(rng.randint(1, lengths[phase]) if phase in lengths else -1)
        code = run(library.folder, catalogue, trap, phase)
        before, rows = rows, checked_rows(catalogue)
        lost = [row for key, row in before.items() if key not in rows]
        assert not any(os.path.exists(row["source"]) for row in lost), f"rows are lost: {lost}"
        assert code == (-signal.SIGKILL if trap.sprung and phase != "worker" else 0), (phase, code)
        if trap.sprung:
            done[phase] += 1
            if done.total() % 10 == 0:
                print(done.total(), "kills", time.strftime("%X"), file=sys.stderr)
        else:
            lengths[phase] = max(trap.lines, lengths.get(phase, 0) * 3 // 4, 1)
        if code == 0:
            finished += 1
            check_finished(catalogue, library)
    return done, finished


def compare(catalogue, clean):
    ours, theirs = (
        pq.read_table(each / "tracks").sort_by("track_id") for each in (catalogue, clean)
    )
    assert ours["track_id"].to_pylist() == theirs["track_id"].to_pylist()
    whole = 0
    for row, expected in zip(ours.to_pylist(), theirs.to_pylist(), strict=True):
        other = [name for name in row if row[name] != expected[name] and name != "analyzed_at"]
        # A row that has been stored in format 1 has nulls in the later columns.
        assert all(row[name] is None and name not in FORMAT_1.names for name in other), other
        whole += not other
    return len(ours), whole


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    # Small shards, so that 30 files make several, and merges are common.
    compaction.SHARD_ROWS, compaction.MOST_SMALL_SHARDS = 12, 1
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        library = Library(work / "music", rng)
        index_collection(library.folder, work / "catalogue", options=RunOptions(1), quiet=True)
        gc.freeze()
        done, finished = soak(library, work / "catalogue", arguments.kills, rng)
        assert run(library.folder, work / "catalogue") == run(library.folder, work / "clean") == 0
        check_finished(work / "catalogue", library)
        rows, whole = compare(work / "catalogue", work / "clean")
    print(f"{done.total()} kills: {dict(done)}; {finished} runs finished")
    print(f"Files: {dict(library.changes)}")
    print(f"All {rows} rows equal a clean run's: {whole} in every column, the rest in format 1's")


if __name__ == "__main__":
    main()
