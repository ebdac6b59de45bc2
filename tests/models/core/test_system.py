import os
import platform
import subprocess
import sys

import pytest

from tests.collection import Collection

FAULTS = """
import resource
from drumbeam.models.core.system import reuse_freed_memory

def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(100):
        b"x" * 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

print(faults(), reuse_freed_memory() or faults())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")
@pytest.mark.parametrize(("setting", "is_undone"), [("65536", True), ("0", False)])
def test_only_the_default_of_dask_is_undone(setting, is_undone):
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": setting}
    output = subprocess.check_output([sys.executable, "-c", FAULTS], env=environment)
    before, after = map(int, output.split())
    assert (after < before / 10) == is_undone


WITHOUT_POSIX = """
import os, select, signal, subprocess, sys

# These know Windows by its name, and would not miss the calls there.
import asyncio, concurrent.futures.process, concurrent.futures.thread, logging, random

sys.modules.update(fcntl=None, resource=None)
for module, names in (
    (os, "pread readv writev O_NONBLOCK killpg register_at_fork sched_getaffinity"),
    (select, "poll"),
    (signal, "setitimer SIGPROF SIGPIPE"),
):
    for name in names.split():
        delattr(module, name)
"""


def test_index_gives_the_same_rows_without_the_calls_that_windows_lacks(tmp_path):
    collection = Collection(tmp_path)
    for number, name in enumerate(["a.mp3", "b.flac", "c.m4a"]):
        collection.add(name, number)
    (collection.music / "bad.mp3").write_text("not sound")
    collection.index()
    expected = collection.rows()
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    collection.catalogue = tmp_path / "elsewhere"
    words = ["index", collection.music, "--out", collection.catalogue]
    done = subprocess.run(
        [sys.executable, "-m", "drumbeam.pipelines", *words],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 3, done.stderr
    assert (collection.catalogue / "locks" / "leases").is_dir()
    for name, row in collection.rows().items():
        assert row | {"analyzed_at": None} == expected.pop(name) | {"analyzed_at": None}
    assert not expected
