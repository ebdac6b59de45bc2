"""A real `dask scheduler` and real `dask worker` processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import apache_beam as beam
import dask
import pyarrow.parquet as pq
import pytest
from apache_beam.runners.dask.dask_runner import DaskRunner
from distributed import Client

from drumbeam.models.core.errors import DrumbeamError
from drumbeam.pipelines import RunOptions
from drumbeam.pipelines.commands.cli import main
from drumbeam.transforms import ClassifyHits, DecodeAudio, WriteCatalogue
from tests import probe_job, synth
from tests.probe_job import holders, wait_for
from tests.probe_stage import NoteTask

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        description = folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--scheduler-file", description)
        wait_for(lambda: description.exists() and description.read_text().rstrip().endswith("}"))
        self.address = json.loads(description.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def start(self, *words, **variables):
        variables = {
            "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[3]), *sys.path])
        } | variables
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        process = subprocess.Popen(command, cwd=self.folder, env=os.environ | variables)
        self.processes.append(process)
        return process

    def names(self):
        return {each["name"] for each in self.client.scheduler_info(-1)["workers"].values()}

    def add_worker(self, name, *words, **variables):
        options = ["--name", name, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        return self.start("worker", self.address, *options, *words, **variables)

    def keep_only(self, *workers):
        for process in set(self.processes[1:]) - set(workers):
            process.kill()
        wait_for(lambda: len(self.names()) == len(workers))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.client.close()
    for process in reversed(cluster.processes):
        process.kill()
        process.wait()


def test_workers_come_and_go_and_nothing_is_lost(cluster, tmp_path, capsys):
    cluster.keep_only()
    first, names = cluster.add_worker("first"), [f"hold{number}" for number in range(8)]
    with ThreadPoolExecutor() as pool:
        try:
            job = pool.submit(probe_job.run, tmp_path, names, scheduler=cluster.address)
            wait_for(lambda: first.pid in holders(tmp_path) or job.done())
            late = cluster.add_worker("late")
            wait_for(lambda: late.pid in holders(tmp_path) or job.done())
            first.kill()
        finally:
            (tmp_path / "go").touch()
    assert (job.result().tracks, job.result().failures) == (8, ())
    assert {outcome.warnings for outcome in job.result().warned} == {(str(late.pid),)}

    songs = [str(synth.write(tmp_path / f"{name}.flac")) for name in "ab"]
    tables = []
    for name, where in [("near", "--workers=1"), ("far", f"--scheduler={cluster.address}")]:
        assert main(["index", *songs, "--out", str(tmp_path / name), where]) == 0
        tables.append(pq.read_table(tmp_path / name / "tracks").sort_by("source"))
    assert len(tables[0]) == 2
    assert tables[0].select(["source", "hits"]).equals(tables[1].select(["source", "hits"]))


WITHOUT_DRUMBEAM = ["--preload", "import sys; sys.modules['drumbeam'] = None"]


def test_unfit_workers_are_named_before_any_work(cluster, tmp_path):
    (tmp_path / "drums.onnx").write_bytes(b"another model")
    older = "import importlib.metadata as m; v = m.version\n"
    older += "m.version = lambda name: '0.0.1' if name == 'drumbeam' else v(name)"
    cluster.keep_only(
        cluster.add_worker("bare", *WITHOUT_DRUMBEAM),
        cluster.add_worker("older", "--preload", older),
        cluster.add_worker("retrained", DRUMBEAM_MODELS=str(tmp_path)),
    )
    wait_for(lambda: cluster.names() == {"bare", "older", "retrained"})
    with pytest.raises(DrumbeamError) as raised:
        probe_job.run(tmp_path, ["hold"], scheduler=cluster.address)
    raised.match(r"worker bare at tcp://127.0.0.1:\d+ can't load drumbeam \(ModuleNotFound")
    raised.match(r"worker older at \S+ has drumbeam 0\.0\.1")
    raised.match(r"worker retrained at \S+ has model drums\.onnx \w+, but this command has")
    assert not holders(tmp_path)


def count_tasks(cluster):
    return cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


def test_an_unfit_worker_that_joins_late_is_named(cluster, tmp_path):
    cluster.keep_only()
    with ThreadPoolExecutor() as pool:
        job = pool.submit(probe_job.run, tmp_path, ["a"], scheduler=cluster.address)
        wait_for(lambda: count_tasks(cluster) or job.done())
        cluster.add_worker("bare and late", *WITHOUT_DRUMBEAM)
    with pytest.raises(DrumbeamError, match=r"worker bare and late at \S+ can't load drumbeam"):
        job.result()


def test_no_scheduler(tmp_path):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(DrumbeamError, match="no Dask scheduler answers"):
            probe_job.run(tmp_path, ["a"], scheduler=f"127.0.0.1:{closed.getsockname()[1]}")


def test_a_users_stages_run_once_and_leave_no_sound_on_a_worker(cluster, tmp_path):
    cluster.keep_only(cluster.add_worker("only"))
    songs = [str(synth.write(tmp_path / f"{name}.flac")) for name in "ab"]
    options = RunOptions().pipeline_options(address=cluster.address, partition_size=1)
    with beam.Pipeline(DaskRunner(), options) as pipeline:
        tracks = pipeline | beam.Create(songs) | DecodeAudio() | NoteTask(tmp_path / "1")
        tracks = tracks | ClassifyHits() | "Again" >> NoteTask(tmp_path / "2")
        _ = tracks | WriteCatalogue(tmp_path / "catalogue")
    assert pq.read_table(tmp_path / "catalogue/tracks")["status"].to_pylist() == ["ok", "ok"]
    # Dask keeps what one task hands to another, so both stages must have run in the same.
    first, second = (sorted((tmp_path / name).read_text().splitlines()) for name in "12")
    assert first == second
    assert len(set(first)) == len(first) == 2
