"""The commands against SeaweedFS, which checks signatures and keeps its own clock."""

import json
import os
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from drumbeam.models.io.file_systems import storage_for
from drumbeam.models.io.lock import LockedError, locked
from drumbeam.pipelines.commands.cli import main
from drumbeam.pipelines.sources import list_sources
from tests.collection import encoded
from tests.object_store import seaweed_bucket, seaweed_server  # noqa: F401

NAMES = ["[live] 100% #1?.wav", "a+b &=;%20.flac", "太鼓/ ドラム .mp3"]


@pytest.fixture
def bucket(seaweed_bucket):  # noqa: F811
    return seaweed_bucket


def test_every_command_takes_the_options_of_index(bucket, monkeypatch, capsys, tmp_path):
    def run(*words):
        assert main([*words, "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    storage, music, out = storage_for(bucket), f"{bucket}/music", f"{bucket}/catalogue"
    for number, name in enumerate(NAMES):
        storage.write(f"{music}/{name}", encoded(number, os.path.splitext(name)[1]))
    endpoint = os.environ["AWS_ENDPOINT_URL"]
    flag = f"--s3_endpoint_url={endpoint}"
    with socket.socket() as closed, monkeypatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setattr("drumbeam.models.io.s3._clients", {})
        patch.setenv("XDG_CACHE_HOME", str(tmp_path))
        assert run("index", music, "--out", out, flag)[0]["indexed"] == 3
        assert run("index", music, "--out", out, flag)[0]["unchanged"] == 3
        assert run("status", "--s3_endpoint_url", endpoint, out)[0]["ok"] == 3
        assert [row["source"] for row in run("list", out, flag)] == [f"{music}/{n}" for n in NAMES]
        query = f"{music}/{NAMES[0]}"
        assert run("similar", out, "--s3_endpoint_url", endpoint, query, "--start", "0.1")
        assert run("export", out, "--format", "midi", "--out", str(tmp_path), flag)[0]["files"] == 3
        assert run("tag", out, flag)[0]["predictions"] == 3
        with pytest.raises(SystemExit):
            main(["status", out, flag, "--s3_endpoint=misspelt"])

    storage.write(f"{bucket}/moved/a.wav", encoded(0, ".wav"))
    storage.delete(f"{music}/{NAMES[0]}")
    [report] = run("index", bucket, "--out", out)
    assert (report["reused"], report["moved"], report["unchanged"]) == (1, 1, 2)


def test_a_wrong_key_is_named_at_once(bucket, capsys):
    flags = ["--s3_access_key_id=testing", "--s3_secret_access_key=wrong"]
    assert main(["status", f"{bucket}/catalogue", *flags]) == 1
    assert "SignatureDoesNotMatch" in capsys.readouterr().err


def test_a_listing_of_several_pages(bucket):
    storage = storage_for(bucket)
    paths = [f"{bucket}/{number % 2}/{number:04} é.mp3" for number in range(1005)]
    put = storage._client(60).put_object
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda path: put(**storage._address(path)), paths))
    assert [info.path for info in list_sources([bucket]).files] == sorted(paths)


def test_an_object_that_is_replaced_is_never_read_half_and_half(bucket):
    storage, path = storage_for(bucket), f"{bucket}/large"
    first, second = (bytes([value]) * 9 * 2**20 for value in (1, 2))
    storage.write(path, first)
    with storage.open(path) as file:
        assert file.read(10) == first[:10]
        storage.write(path, second)
        with pytest.raises(OSError, match="replaced while it was read"):
            file.read()
    assert storage.read(path) == second


def test_a_lease_keeps_a_second_run_out(bucket):
    place = f"{bucket}/catalogue", storage_for(bucket)
    with locked(*place), pytest.raises(LockedError), locked(*place):
        pass
    with locked(*place) as check:
        check()
