import pytest

from drumbeam.models.io.output import whole_file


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
