"""SeaweedFS, a real S3 server, for tests and benchmarks.

python -m tests.seaweed COMMAND...    runs a command while one listens on loopback
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

ENDPOINT_VARIABLE = "DRUMBEAM_TEST_S3"
KEY = "testing"
_IDENTITY = {
    "name": "tests",
    "credentials": [{"accessKey": KEY, "secretKey": KEY}],
    "actions": ["Admin", "Read", "List", "Write"],
}
_PARTS = ("master", "volume", "filer", "s3")


def client_environment(endpoint):
    """Leads every client to this server alone, with dummy keys."""
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": KEY,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "*",
        "no_proxy": "*",
    }


def server_command(folder, host="127.0.0.1", port=None):
    """The command for a server that keeps its data in `folder`, and its S3 port at `host`."""
    Path(folder, "s3.json").write_text(json.dumps({"identities": [_IDENTITY]}))
    flags = [f"{part}.port{kind}" for part in _PARTS for kind in ("", ".grpc")]
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in flags]
        ports = {flag: each.getsockname()[1] for flag, each in zip(flags, sockets, strict=True)}
    ports["s3.port"] = port or ports["s3.port"]
    settings = ports | {
        "dir": folder,
        "ip": "127.0.0.1",
        "s3.ip.bind": host,
        "s3.config": f"{folder}/s3.json",
        "s3.port.iceberg": 0,
        "s3.localSocket": f"{folder}/s3.sock",
        "filer.localSocket": f"{folder}/filer.sock",
        "master.telemetry": "false",
        "master.peers": "none",
        "master.volumeSizeLimitMB": 64,
        "volume.max": 500,
        "volume.minFreeSpace": "100MiB",
    }
    words = [f"-{name}={value}" for name, value in settings.items()]
    # A new server would hold a bucket's second write for 10 s, to add six more volumes.
    return ["env", "WEED_MASTER_VOLUME_GROWTH_COPY_1=1", "weed", "server", "-s3", *words], ports[
        "s3.port"
    ]


@contextmanager
def on_loopback():
    """The URL of a running server."""
    with tempfile.TemporaryDirectory() as folder, open(f"{folder}/log", "w") as log:
        command, port = server_command(folder)
        server = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + 120
            while not _listens(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"weed did not start:\n{Path(log.name).read_text()}")
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
            server.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


if __name__ == "__main__":
    with on_loopback() as url:
        sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {ENDPOINT_VARIABLE: url}))
