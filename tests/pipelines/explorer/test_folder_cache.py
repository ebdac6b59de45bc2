from concurrent.futures import ThreadPoolExecutor

import pytest

from drumbeam.pipelines.explorer.folder_cache import FolderCache


@pytest.fixture
def cache():
    cache = FolderCache(most_bytes=350)
    yield cache
    cache.close()


def fill(folder):
    (folder / "file").write_bytes(bytes(100))


def test_the_least_lately_used_folder_goes(cache):
    folders = {key: cache.get(key, fill) for key in "abcad"}
    assert [key for key, folder in folders.items() if folder.exists()] == ["a", "c", "d"]
    cache.close()
    assert not folders["d"].parent.exists()


def test_threads_share_one_folder(cache):
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: cache.get("a", fill), range(50)))) == 1


def test_a_failure_leaves_nothing_and_is_tried_again(cache):
    def fail(folder):
        fill(folder)
        raise OSError("the disk is full")

    with pytest.raises(OSError, match="full"):
        cache.get("a", fail)
    folder = cache.get("a", fill)
    assert list(folder.parent.iterdir()) == [folder]


def test_a_folder_that_was_cleaned_away_is_made_again(cache):
    (cache.get("a", fill) / "file").unlink()
    assert (cache.get("a", fill) / "file").exists()
