from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.io.storage import FileInfo
from drumbeam.pipelines.running.batches import pack, work_of, workers_worth_starting


def songs(count, size=6_000_000, suffix="mp3"):
    return [FileInfo(f"/{number}.{suffix}", size, 0) for number in range(count)]


@given(st.lists(st.integers(0, 10**9), max_size=200), st.integers(1, 8), st.integers(1, 64))
def test_every_file_is_in_one_batch(sizes, workers, most):
    files = [FileInfo(f"/{number}.mp3", size, 0) for number, size in enumerate(sizes)]
    batches = pack(files, workers=workers, speed=150, most_files=most)
    assert [file for batch in batches for file in batch] == files
    assert all(1 <= len(batch) <= most for batch in batches)
    assert len(batches) >= min(workers, len(files))


def test_batches_hold_equal_work_whatever_the_formats():
    files = songs(500) + songs(500, 42_000_000, "WAV") + songs(2000, 2_000_000)
    work = [sum(map(work_of, batch)) for batch in pack(files, workers=4, speed=150, most_files=64)]
    assert max(work) < 1.1 * min(work[:-1])


def test_little_work_gets_few_workers():
    assert workers_worth_starting(songs(5), speed=150) == 1
    assert workers_worth_starting(songs(5), speed=3) == 5
    assert workers_worth_starting(songs(1000), speed=150) > 64
