import resource

import pytest

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.encode import encode
from drumbeam.models.io.output import whole_file
from tests.collection import sound


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(p, p.read_text()) for p in tmp_path.iterdir()] == [(path, "old")]
    with whole_file(path) as temporary:
        temporary.write_text("new")
    assert [(p, p.read_text()) for p in tmp_path.iterdir()] == [(path, "new")]


def test_an_error_names_the_real_file(tmp_path):
    with (
        pytest.raises(FileNotFoundError, match=r"gone/a\.txt"),
        whole_file(tmp_path / "gone/a.txt"),
    ):
        pass


@pytest.mark.parametrize("suffix", [".mp3", ".wav", ".ogg"])
def test_an_encoder_on_a_full_disk_names_the_file_and_prints_nothing(tmp_path, capfd, suffix):
    path, audio = tmp_path / f"a{suffix}", sound(0)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(OSError, match=f"too large.*a{suffix}"):
            encode(path, audio)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir()) and capfd.readouterr().err == ""
    encode(path, audio)
    assert decode(path).duration_s == pytest.approx(2, abs=0.05)
