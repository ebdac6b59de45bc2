"""S3 servers on loopback, moto's and a real one, and an empty bucket for each test."""

import logging
import os
import shutil
import uuid

import pytest

from tests import seaweed


@pytest.fixture(scope="session")
def s3_server():
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture(scope="session")
def seaweed_server():
    if endpoint := os.environ.get(seaweed.ENDPOINT_VARIABLE):
        yield endpoint
    elif shutil.which("weed"):
        with seaweed.on_loopback() as endpoint:
            yield endpoint
    else:
        pytest.skip("needs `weed` on PATH, a real S3 server: install seaweedfs from conda-forge")


def bucket_name(endpoint, monkeypatch):
    """A new name. The environment leads any client, here or in a child process, to the server."""
    for name, value in seaweed.client_environment(endpoint).items():
        monkeypatch.setenv(name, value)
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name, raising=False)
    return f"test-{uuid.uuid4().hex}"


def _new_bucket(endpoint, monkeypatch):
    import boto3

    bucket = bucket_name(endpoint, monkeypatch)
    boto3.session.Session().client("s3").create_bucket(Bucket=bucket)
    return f"s3://{bucket}"


@pytest.fixture
def s3_bucket(s3_server, monkeypatch):
    return _new_bucket(s3_server, monkeypatch)


@pytest.fixture
def seaweed_bucket(seaweed_server, monkeypatch):
    return _new_bucket(seaweed_server, monkeypatch)
