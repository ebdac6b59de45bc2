import os
import platform
import subprocess
import sys

import pytest

FAULTS = """
import resource
from drumbeam.transforms.heap import reuse_freed_memory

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
