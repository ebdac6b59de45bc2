import os
from contextlib import nullcontext

import pytest

from drumbeam.models.core.errors import DrumbeamError
from drumbeam.models.io.storage import LOCAL, FileInfo
from drumbeam.pipelines.running import job
from drumbeam.pipelines.running.exchange import Exchange
from drumbeam.pipelines.running.job import run_job
from drumbeam.pipelines.running.options import RunOptions
from drumbeam.pipelines.running.runners import BatchCrashesWorkers
from drumbeam.transforms.task import Outcome
from tests import probe_job


def test_little_work_runs_in_this_process(tmp_path):
    summary = probe_job.run(tmp_path, ["a", "bad\udce9", "c"])
    assert (summary.tracks, summary.audio_s, summary.workers) == (2, 120, 1)
    assert [failure.source for failure in summary.failures] == [f"{tmp_path}/bad\udce9"]
    assert {outcome.warnings for outcome in summary.warned} == {(str(os.getpid()),)}
    assert os.listdir(tmp_path) == []


def test_an_error_of_the_work_arrives_as_it_was_raised(tmp_path, caplog):
    with pytest.raises(OSError, match=r"No space left on device: '.*full'$"):
        probe_job.run(tmp_path, ["full"])
    assert "Traceback" not in caplog.text


def test_a_lost_file_is_noticed(tmp_path):
    files = [FileInfo("/a.mp3", 1, 0)]
    with pytest.raises(DrumbeamError, match=r"no result for 1 file, such as /a\.mp3"):
        run_job(files, lambda batches, _: batches, RunOptions(), scratch=str(tmp_path / "scratch"))


def test_a_worker_takes_only_the_batches_that_were_posted(tmp_path):
    exchange, batches = Exchange(LOCAL, str(tmp_path)), [("a",), ("b", "c")]
    path, tickets = exchange.post(batches)
    assert [exchange.fetch(ticket, path) for ticket in tickets] == batches
    LOCAL.write(path, LOCAL.read(path).replace(b"c", b"d"))
    with pytest.raises(DrumbeamError, match="changed this file"):
        exchange.fetch(tickets[1], path)
    os.remove(path)
    with pytest.raises(DrumbeamError, match="at the same paths"):
        exchange.fetch(tickets[0], path)
    with pytest.raises(DrumbeamError, match=rf"process {os.getpid()}\) has drumbeam .* has 0\.0"):
        Exchange(LOCAL, str(tmp_path), {"drumbeam": "0.0"}).fetch(tickets[0], path)


@pytest.mark.parametrize("poisoned", [{0}, {3, 4, 39}, set(range(40))])
def test_only_the_files_that_kill_workers_are_blamed(tmp_path, monkeypatch, poisoned):
    files = [FileInfo(str(number), 1, 0) for number in range(40)]

    def run(graph):
        batches, exchange = graph
        for index, batch in enumerate(batches):
            if poisoned & {int(file.path) for file in batch}:
                # A scheduler may blame the batch that was only waiting on the dead worker.
                raise BatchCrashesWorkers(index + 1 if index + 1 == len(batches) - 1 else index)
            exchange.report([Outcome(file.path) for file in batch])

    monkeypatch.setattr(job, "_with_source", lambda batches, _, exchange: (batches, exchange))
    monkeypatch.setattr(job, "_runner", lambda *_: nullcontext(run))
    everything = len(poisoned) == len(files)
    with pytest.raises(DrumbeamError, match="every worker dies") if everything else nullcontext():
        summary = run_job(files, None, RunOptions(workers=4), scratch=str(tmp_path / "s"))
        assert {int(each.source) for each in summary.failures if each.killed} == poisoned
        assert summary.tracks == len(files) - len(poisoned)
