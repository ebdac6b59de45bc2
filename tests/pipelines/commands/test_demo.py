import pyarrow.parquet as pq

from drumbeam.models.synthesis import album
from drumbeam.pipelines.commands.cli import main


def test_the_demo_finds_like_drums_and_can_be_run_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(album, "_BARS", 5)
    assert main(["demo"]) == 0
    first = capsys.readouterr().out
    rows = pq.read_table("drumbeam-demo/catalogue/tracks").to_pylist()
    assert {(row["title"], row["genre"], row["status"], row["has_drums"]) for row in rows} == {
        (number.title, number.genre, "ok", True) for number in album.ALBUM
    }
    search = first.split("$ drumbeam similar")[1]
    assert "Long Way Home" in search and "Carousel" not in search
    assert "drumbeam serve drumbeam-demo/catalogue" in first

    files = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/songs/*")}
    assert main(["demo"]) == 0
    assert search in capsys.readouterr().out
    assert {path: path.stat().st_mtime_ns for path in files} == files
