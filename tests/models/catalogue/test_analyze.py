import subprocess
import sys

import pytest

from drumbeam.models import BadFileError, UsageError, analyze
from tests import synth
from tests.collection import Collection


@pytest.mark.parametrize("options", [{}, {"bpm_range": (50, 100), "method": "nmf"}])
def test_the_row_is_the_one_that_index_stores(tmp_path, options):
    collection = Collection(tmp_path)
    song = synth.song("house", duration_s=5).mix(0)
    path = synth.write(collection.music / "caf\udce9.mp3", song, title="Four", genre="House")
    collection.index(**options)

    row, (stored,) = analyze(path, **options), collection.table()

    assert row["bpm"] and row["hits"] and row["title"] == "Four"
    assert row.pop("analyzed_at") >= stored.pop("analyzed_at")
    assert row == stored


def test_neither_beam_nor_scipy_is_imported(tmp_path):
    path = Collection(tmp_path).add("song.flac")
    script = (
        "import sys, drumbeam.models as m; print(m.analyze(sys.argv[1])['status'], *sys.modules)"
    )
    words = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()
    assert words[0] == "ok"
    assert not {"apache_beam", "scipy"} & set(words)


def test_errors_name_the_file_and_the_cause(tmp_path):
    (tmp_path / "notes.mp3").write_text("This is no music.")
    with pytest.raises(BadFileError, match=r"notes\.mp3"):
        analyze(tmp_path / "notes.mp3")
    with pytest.raises(FileNotFoundError, match=r"gone\.mp3"):
        analyze(tmp_path / "gone.mp3")
    with pytest.raises(IsADirectoryError):
        analyze(tmp_path)
    with pytest.raises(UsageError, match="guess"):
        analyze(tmp_path / "notes.mp3", method="guess")
