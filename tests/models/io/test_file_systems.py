import errno
import os
import pickle
import socket
import subprocess
import sys
import threading

import pytest

from drumbeam.models.core.errors import UsageError
from drumbeam.models.io import s3
from drumbeam.models.io.file_systems import storage_for
from drumbeam.models.io.gcs import Gcs
from drumbeam.models.io.storage import LOCAL, join, partial_name
from drumbeam.pipelines.running.options import RunOptions
from tests.object_store import s3_bucket, s3_server, seaweed_bucket, seaweed_server  # noqa: F401


@pytest.fixture(params=["disk", "s3_bucket", "seaweed_bucket"])
def folder(request, tmp_path):
    root = str(tmp_path) if request.param == "disk" else request.getfixturevalue(request.param)
    return join(root, "out")


def names(storage, folder, **options):
    return sorted(info.path[len(folder) + 1 :] for info in storage.files(folder, **options))


def test_names_are_literal(folder):
    storage = storage_for(folder)
    odd = ["[live] 100% #1.gz", "a+b %20 *?.mp3", "l 100% #1.gz", "太鼓/ドラム.wav"]
    for name in odd:
        storage.write(join(folder, name), name.encode())
    assert names(storage, folder, recursive=True) == odd
    assert names(storage, folder) == odd[:3]
    for info in storage.files(folder, recursive=True):
        assert storage.stat(info.path) == info
        assert storage.read(info.path).decode() == info.path[len(folder) + 1 :]
    storage.delete(join(folder, odd[0]))
    assert names(storage, folder) == odd[1:3]
    storage.remove_folder(folder)
    assert names(storage, folder, recursive=True) == []


def test_a_failed_write_leaves_the_old_file(folder):
    storage, path = storage_for(folder), join(folder, "a.bin")
    storage.write(path, b"old")
    with pytest.raises(KeyboardInterrupt), storage.publish(path) as file:
        file.write(b"new" * 100_000)
        assert storage.read(path) == b"old"
        raise KeyboardInterrupt
    assert storage.read(path) == b"old"
    assert names(storage, folder) == ["a.bin"]


def test_missing_and_empty_files(folder):
    storage, path = storage_for(folder), join(folder, "a.bin")
    assert storage.stat(path) is None
    storage.delete(path)
    storage.remove_folder(folder)
    with pytest.raises(FileNotFoundError, match=r"a\.bin"):
        storage.read(path)
    storage.write(path, b"")
    assert storage.read(path) == b""
    assert storage.stat(folder) is None


def test_seeking_and_local_copies(folder):
    storage, path, data = storage_for(folder), join(folder, "a.mp3"), os.urandom(2_500_000)
    storage.write(path, data)
    with storage.open(path) as file:
        file.seek(-8, os.SEEK_END)
        assert (file.read(), file.tell()) == (data[-8:], len(data))
        file.seek(5)
        assert file.read(3) == data[5:8]
    with storage.local_copy(path) as copy:
        assert (copy.suffix, copy.read_bytes()) == (".mp3", data)
    assert copy.exists() == (storage is LOCAL)


def test_leftovers_are_hidden_and_cleared(folder):
    storage, leftover = storage_for(folder), join(folder, partial_name())
    storage.write(leftover, b"half")
    storage.write(join(folder, "mine.partial"), b"whole")
    assert names(storage, folder) == ["mine.partial"]
    storage.clear_partial(folder)
    assert storage.stat(leftover) is None
    assert names(storage, folder) == ["mine.partial"]


def test_staging_keeps_the_folder_clean(tmp_path):
    with LOCAL.publish(str(tmp_path / "table/a"), staging=str(tmp_path / "work")):
        assert os.listdir(tmp_path / "table") == []
    assert (os.listdir(tmp_path / "table"), os.listdir(tmp_path / "work")) == (["a"], [])


def test_a_full_disk_names_the_file(tmp_path):
    with pytest.raises(OSError, match="wanted"), LOCAL.publish(str(tmp_path / "wanted")):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert os.listdir(tmp_path) == []


def test_options_travel_with_the_storage(s3_bucket, s3_server, monkeypatch):  # noqa: F811
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setattr(s3, "WRITING", s3.Patience(60, ()))
        with pytest.raises(OSError, match="Could not connect"):
            storage_for(s3_bucket).write(f"{s3_bucket}/a", b"1")
        options = RunOptions(beam_options=(f"--s3_endpoint_url={s3_server}",)).storage_options()
        storage = pickle.loads(pickle.dumps(storage_for(s3_bucket, options)))
        worker = threading.Thread(target=storage.write, args=[f"{s3_bucket}/a", b"2"])
        worker.start()
        worker.join()
        assert storage.read(f"{s3_bucket}/a") == b"2"


def test_the_upload_that_gcs_uses_is_whole_or_nothing(s3_bucket, monkeypatch):  # noqa: F811
    from apache_beam.io.aws.s3io import S3IO

    class Broken:
        blocks = iter([b"half"])

        def read(self, _size):
            return next(self.blocks)

    # Beam's clients of the two stores have one interface.
    monkeypatch.setattr(Gcs, "_connect", lambda _: S3IO(options={}))
    storage = Gcs(s3_bucket, {})
    storage.write(f"{s3_bucket}/a", b"whole")
    with pytest.raises(OSError):
        storage._upload(Broken(), f"{s3_bucket}/a", s3_bucket)
    assert storage.read(f"{s3_bucket}/a") == b"whole"
    assert len(list(storage._objects(s3_bucket, recursive=True))) == 1


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "boto3", None)
    monkeypatch.setitem(sys.modules, "apache_beam.io.gcp.gcsio", None)
    for url, extra in [("s3://no-extra/a", "s3"), ("gs://no-extra/a", "gcs")]:
        with pytest.raises(UsageError, match=f"with its {extra} extra"):
            storage_for(url).stat(url)
    with pytest.raises(UsageError, match="s3://BUCKET"):
        storage_for("ftp://host/a")


def test_planning_a_local_job_imports_neither_beam_nor_dask(tmp_path):
    (tmp_path / "a.mp3").touch()
    script = (
        "import sys; from drumbeam.pipelines.commands.cli import main\n"
        "assert main(['separate', 'a.mp3', '--out', 'out', '--dry-run']) == 0\n"
        "assert not {'apache_beam', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
