import os
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from drumbeam.models.catalogue.writer import write_rows
from drumbeam.pipelines.commands.cli import main


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_it_serves_on_loopback_until_stopped_and_leaves_no_files(tmp_path, stop):
    write_rows(tmp_path / "catalogue", [{"source": "/music/a.mp3"}])
    (tmp_path / "temporary").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "drumbeam.pipelines", "serve", tmp_path / "catalogue", "--port=0"],
        env=os.environ | {"TMPDIR": str(tmp_path / "temporary")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            address = server.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:")
            answer = httpx.get(f"{address}api/tracks", timeout=60, trust_env=False).json()
            assert [track["name"] for track in answer["tracks"]] == ["a"]
        finally:
            server.send_signal(stop)
        assert "Traceback" not in server.communicate()[1]
    assert server.returncode == (0 if stop == signal.SIGINT else -stop)
    assert list((tmp_path / "temporary").glob("drumbeam-*")) == []


def test_a_folder_that_is_no_catalogue(tmp_path, capsys):
    assert main(["serve", str(tmp_path)]) == 2
    assert "no catalogue here" in capsys.readouterr().err


def test_a_port_that_is_taken(tmp_path, capsys):
    write_rows(tmp_path, [])
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", str(tmp_path), f"--port={taken.getsockname()[1]}"]) == 1
    assert "choose another --port" in capsys.readouterr().err
