import os

import pytest

from drumbeam.models.core import system
from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.system import cpu_quotas, usable_cores
from drumbeam.pipelines.running.options import RunOptions


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"workers": 0}, "1 or more"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "leave it out"),
        ({"beam_options": ("--wrokers", "2")}, "unknown option --wrokers"),
        ({"beam_options": ("--job_endpiont=secret",)}, "--job_endpiont; try --job_endpoint$"),
        ({"beam_options": ("song.mp3",)}, "unexpected argument song.mp3"),
        ({"beam_options": ("--num_workers=many",)}, "invalid int"),
        ({"beam_options": ("--runner=Flonk",)}, "Flonk can't be used"),
        ({"beam_options": ("--direct_running_mode=multi_processing",)}, "use --workers"),
        ({"workers": 2, "beam_options": ("--runner=PortableRunner",)}, "neither --workers"),
    ],
)
def test_wrong_options_are_refused(arguments, message):
    with pytest.raises(UsageError, match=message):
        RunOptions(**arguments)


def test_beam_s_names_for_our_own_runners():
    direct = RunOptions(beam_options=("--runner=DirectRunner",))
    assert (direct.runner, direct.workers) == (None, 1)
    dask = RunOptions(beam_options=("--runner=DaskRunner", "--dask_client_address=127.0.0.1:1"))
    assert (dask.runner, dask.scheduler) == (None, "127.0.0.1:1")


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "150000 100000"}, [1.5]),
        ("0::/host/path", {"cpu.max": "400000 100000"}, [4]),
        ("1:cpu,cpuacct:/\n2:memory:/", {"cpu,cpuacct/cpu.cfs_quota_us": "50000"}, [0.5]),
        ("1:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, []),
    ],
)
def test_control_group_quotas(tmp_path, membership, files, expected):
    files = files | {"cpu,cpuacct/cpu.cfs_period_us": "100000"}
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(cpu_quotas(tmp_path)) == expected


@pytest.mark.parametrize(("quotas", "expected"), [([], 6), ([8, 2.5], 3), ([0.2], 1)])
def test_usable_cores(monkeypatch, quotas, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(system, "cpu_quotas", lambda: quotas)
    assert usable_cores() == expected
