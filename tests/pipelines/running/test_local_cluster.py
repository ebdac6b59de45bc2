import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from distributed import Client, Security

from tests.probe_job import holders, listening, wait_for


@contextmanager
def held_job(folder):
    """A launcher whose two workers are each in the middle of a file."""
    (folder / "tmp").mkdir()
    launcher = subprocess.Popen(
        [sys.executable, "-m", "tests.probe_job", folder, "2", "hold1", "hold2"],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"TMPDIR": str(folder / "tmp")},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with launcher:
        try:
            wait_for(lambda: len(holders(folder)) == 2 or launcher.poll() is not None)
            yield launcher, [psutil.Process(pid) for pid in holders(folder)]
        finally:
            launcher.kill()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_the_cluster_is_private_and_stops_on_ctrl_c(tmp_path):
    with held_job(tmp_path) as (launcher, workers):
        ports = [listening(process.pid) for process in (launcher, *workers)]
        assert [[address.ip for address in each] for each in ports] == [["127.0.0.1"]] * 3
        port = ports[0][0].port
        for scheme, security in [("tcp", None), ("tls", Security.temporary())]:
            with pytest.raises((OSError, RuntimeError)):
                Client(f"{scheme}://127.0.0.1:{port}", security=security, timeout=0.5)
        os.killpg(launcher.pid, signal.SIGINT)
        lines = launcher.communicate(timeout=120)[1].splitlines()
    assert [line for line in lines if "files" not in line] == ["interrupted"]
    assert not any(map(is_alive, workers))
    assert not (tmp_path / "scratch").exists()
    assert not list((tmp_path / "tmp").glob("drumbeam*"))


def test_workers_die_with_a_killed_launcher(tmp_path):
    with held_job(tmp_path) as (launcher, workers):
        assert len(workers) == 2
        launcher.kill()
        wait_for(lambda: not any(map(is_alive, workers)))
    assert not list((tmp_path / "tmp").glob("drumbeam*"))
