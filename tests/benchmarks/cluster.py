"""Index on a cluster of separate hosts, cut one worker's link, and compare with a local run.

python -m tests.benchmarks.cluster [--files 24]

A scheduler, two workers and SeaweedFS each get a network namespace and their own empty /tmp,
which is their home and working folder. They have only the installed programs in common. Their
commands are read from docs/scale.md. It needs `weed`, iproute2 and util-linux, and runs inside
a network namespace of its own, so nothing can leave the machine.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

from tests import seaweed

_INSIDE = "DRUMBEAM_BENCHMARK_NAMESPACE"
# With its own process ids, every process of the cluster ends when this one does.
_UNSHARE = [
    "unshare",
    "--map-root-user",
    "--net",
    "--mount",
    "--pid",
    "--kill-child",
    "--mount-proc",
]


def documented():
    """The commands of the manual's section on Dask: the scheduler's, a worker's and the job's."""
    page = (Path(__file__).parents[2] / "docs" / "scale.md").read_text()
    block = re.search(r"## Dask\n.*?```sh\n(.*?)```", page, re.DOTALL)[1].replace("\\\n", "")
    lines = [line.partition("#")[0].strip() for line in block.splitlines()]
    words = "dask scheduler", "dask worker", "drumbeam index"
    return [next(line for line in lines if word in line) for word in words]


def shell(script):
    subprocess.run(["bash", "-ec", script], check=True)


def wait_for(condition, timeout_s=900):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(1)


class Host:
    """A machine with one cable, whose other end is `name` on this namespace's bridge."""

    def __init__(self, name, address):
        self.name = name
        script = "mount -t tmpfs none /tmp && echo && exec sleep infinity"
        command = ["unshare", "--net", "--mount", "bash", "-c", script]
        self._holder = subprocess.Popen(command, stdout=subprocess.PIPE)
        self._holder.stdout.readline()
        self.root = Path(f"/proc/{self._holder.pid}/root")
        shell(f"ip link add {name} up master switch type veth peer eth0 netns {self._holder.pid}")
        up = f"ip address add {address}/24 dev eth0; ip link set eth0 up; ip link set lo up"
        assert self.start(up).wait() == 0

    def start(self, script):
        enter = ["nsenter", f"--target={self._holder.pid}", "--net", "--mount", "bash", "-ec"]
        home = {"HOME": "/tmp", "TMPDIR": "/tmp"}
        script = f"cd /tmp; exec 2>> log; {script}"
        return subprocess.Popen([*enter, script], env=os.environ | home, stdout=subprocess.PIPE)

    def log(self):
        return (self.root / "tmp/log").read_text()


def _answers(action):
    try:
        return action() is not None
    except Exception:
        return False


def benchmark(files, stack):
    import boto3

    from drumbeam.models.catalogue.reader import Catalogue
    from drumbeam.models.io.file_systems import storage_for
    from drumbeam.pipelines import RunOptions, index_collection
    from tests import synth

    for_scheduler, for_worker, for_job = documented()
    endpoint = re.search(r"--s3_endpoint_url=(\S+)", for_job)[1]
    music, out = re.findall(r"s3://\S+", for_job)
    # No host's environment names the server: its address has to travel with the job.
    os.environ.update(seaweed.client_environment(endpoint))
    del os.environ["AWS_ENDPOINT_URL"]
    shell("ip link set lo up; ip link add switch up type bridge; ip a add 10.0.0.200/24 dev switch")
    hosts = store, scheduler, *workers, launcher = [
        Host("store", urlsplit(endpoint).hostname),
        Host("scheduler", re.search(r"--host (\S+)", for_scheduler)[1]),
        *(Host(f"worker{number}", f"10.0.0.10{number}") for number in (1, 2)),
        Host("launcher", "10.0.0.100"),
    ]
    stack.callback(
        lambda: [print(f"--- {h.name}\n{h.log()[-1500:]}", file=sys.stderr) for h in hosts]
    )
    shell("mount -t tmpfs none /tmp")

    command, _ = seaweed.server_command("/tmp", *urlsplit(endpoint).netloc.split(":"))
    (store.root / "tmp/s3.json").write_text(Path("/tmp/s3.json").read_text())
    store.start(" ".join(command))
    scheduler.start(for_scheduler)
    for worker in workers:
        worker.start(for_worker)
    client = boto3.client("s3", endpoint_url=endpoint)
    wait_for(lambda: _answers(client.list_buckets))
    for url in (music, out):
        client.create_bucket(Bucket=urlsplit(url).netloc)
    options = RunOptions(1, beam_options=(f"--s3_endpoint_url={endpoint}",))
    source, target = (storage_for(url, options.storage_options()) for url in (music, out))
    mix = synth.song().mix(0)
    for number in range(files):
        path = synth.write(Path("/tmp/song.flac"), mix.between(number / 20, 5 + number / 20))
        source.write(f"{music}/{number:03} é & co.flac", path.read_bytes())
    wait_for(lambda: all("Registered to" in worker.log() for worker in workers))

    print(time.strftime("%X"), "the cluster is up", file=sys.stderr)
    job = launcher.start(f"{for_job} --json")

    def published():
        return max(len(list(target.files(f"{out}/tracks"))) - 1, 0)

    wait_for(lambda: published() >= files // 4 or job.poll() is not None)
    shell(f"ip link set {workers[0].name} nomaster")  # Packets vanish, and nobody is told.
    cut_at, before = time.monotonic(), published()
    print(time.strftime("%X"), f"cut off after {before} files", file=sys.stderr)
    report = job.communicate(timeout=900)[0]
    after_s = time.monotonic() - cut_at
    assert job.returncode == 0 and before < files, (job.returncode, before)
    assert json.loads(report)["indexed"] == files
    assert re.search(r"Remov\w+ worker.*10\.0\.0\.101", scheduler.log()), "no worker was lost"

    index_collection(music, "/tmp/local", options=options, quiet=True)
    ours, local = (
        catalogue.read().drop_columns("analyzed_at").sort_by("source")
        for catalogue in (Catalogue(out, target), Catalogue("/tmp/local"))
    )
    assert ours.equals(local) and len(ours) == files
    assert len(Catalogue(out, target)._current_ledger().rows) == files, "a row is stored twice"
    stack.pop_all()
    print(f"One worker was cut off after {before} of {files} files; {after_s:.0f} s later the job")
    print("ended with code 0. The catalogue equals a local run's in every column but analyzed_at.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=24)
    arguments = parser.parse_args()
    if _INSIDE not in os.environ:
        command = [*_UNSHARE, sys.executable, "-m", __spec__.name, *sys.argv[1:]]
        sys.exit(subprocess.call(command, env=os.environ | {_INSIDE: "1"}))
    with ExitStack() as logs_on_failure:
        benchmark(arguments.files, logs_on_failure)


if __name__ == "__main__":
    main()
