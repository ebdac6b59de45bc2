"""Beam's portable runner, which speaks the protocol of Flink and Spark."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyarrow.parquet as pq
import pytest

from drumbeam.models.core.errors import DrumbeamError
from drumbeam.pipelines.commands.cli import main
from tests import probe_job, synth
from tests.probe_job import holders, listening, wait_for

# Beam's local job service opens its workers' ports on every interface. Here they stay on loopback.
JOB_SERVICE = """
import sys
from grpc._server import _Server
from apache_beam.runners.portability.local_job_service import LocalJobServicer

add_port = _Server.add_insecure_port
_Server.add_insecure_port = lambda self, at: add_port(self, "127.0.0.1:" + at.rpartition(":")[2])
print(LocalJobServicer(sys.argv[1]).start_grpc_server(), flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def portable(tmp_path_factory):
    command = [sys.executable, "-c", JOB_SERVICE, tmp_path_factory.mktemp("staging")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as service:
        try:
            endpoint = f"--job_endpoint=127.0.0.1:{int(service.stdout.readline())}"
            yield service.pid, ("--runner=PortableRunner", endpoint, "--environment_type=LOOPBACK")
        finally:
            service.kill()


def test_index_gives_the_same_rows(portable, tmp_path):
    songs = [str(synth.write(tmp_path / f"{name}.flac")) for name in "ab"]
    (tmp_path / "bad.mp3").write_bytes(b"not music" * 99)
    tables = []
    for name, options in [("near", ()), ("far", portable[1])]:
        out = tmp_path / name
        assert main(["index", *songs, str(tmp_path / "bad.mp3"), "--out", str(out), *options]) == 3
        tables.append(pq.read_table(out / "tracks", columns=["source", "error", "hits"]))
    assert len(tables[0]) == 3
    assert tables[0].sort_by("source").equals(tables[1].sort_by("source"))


def test_it_stays_on_loopback_and_reports_an_error_in_a_line(portable, tmp_path):
    service, options = portable
    before = set(listening(os.getpid()))
    with ThreadPoolExecutor() as pool:
        try:
            job = pool.submit(probe_job.run, tmp_path, ["hold"], beam_options=options)
            wait_for(lambda: holders(tmp_path) or job.done())
            ours, theirs = set(listening(os.getpid())) - before, listening(service)
        finally:
            (tmp_path / "go").touch()
    assert job.result().tracks == 1
    assert len(ours) == 1
    assert {address.ip.removeprefix("::ffff:") for address in (*ours, *theirs)} == {"127.0.0.1"}
    with pytest.raises(DrumbeamError, match=r"^the job failed on PortableRunner: .*No space left"):
        probe_job.run(tmp_path, ["full"], beam_options=options)
