"""The time and memory of a command with all the processes that it starts."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_SAMPLE_S = 0.25


@dataclass(frozen=True)
class Usage:
    wall_s: float
    cpu_s: float
    peak_mb: float
    """The sum of the processes' own peaks."""
    samples_mb: dict[int, list[float]]
    """The resident memory of each process, four times a second."""
    output: str


def _peak_mb(process):
    # `ru_maxrss` won't do: a child starts with its parent's.
    with suppress(OSError, TypeError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
    return process.memory_info().rss / 1e6


def measure(*command):
    samples_mb, cpu_s, totals_mb = defaultdict(list), {}, [0.0]
    done = threading.Event()

    def watch(root):
        while not done.wait(_SAMPLE_S):
            total_mb = 0.0
            with suppress(psutil.Error):
                for process in (root, *root.children(recursive=True)):
                    with suppress(psutil.Error):
                        cpu_s[process.pid] = sum(process.cpu_times()[:2])
                        samples_mb[process.pid].append(process.memory_info().rss / 1e6)
                        total_mb += _peak_mb(process)
            totals_mb.append(total_mb)

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        child = subprocess.Popen(
            map(str, command), stdout=out, stderr=log, env=os.environ | threads
        )
        watcher = threading.Thread(target=watch, args=[psutil.Process(child.pid)], daemon=True)
        watcher.start()
        _, status, used = os.wait4(child.pid, 0)
        wall_s = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        done.set()
        watcher.join()
        out.seek(0)
        log.seek(0)
        if child.returncode:
            sys.exit(f"{log.read()}\nexit code {child.returncode}: {command}")
        # The kernel's sum leaves out any process that its parent did not wait for.
        total_cpu_s = max(used.ru_utime + used.ru_stime, sum(cpu_s.values()))
        return Usage(wall_s, total_cpu_s, max(totals_mb), samples_mb, out.read())


def measure_index(source, catalogue, *options):
    command = "-m", "drumbeam.pipelines", "index", source, "--out", catalogue, "--json"
    return measure(sys.executable, *command, *options)
