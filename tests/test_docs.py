import re
import shlex
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from drumbeam.pipelines.commands.cli import main
from tests import synth

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_python_examples_run(tmp_path, monkeypatch):
    for style in ("house", "rock"):
        synth.write(tmp_path / f"music/{style}.flac", synth.song(style).mix(0), title=style)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)

    house = synth.song("house")
    assert len(names["hits"].times_of("kick")) == len(house.hits.times_of("kick"))
    assert names["metre"].beats_per_bar == 4
    assert names["drums"].shape == names["samples"].shape
    assert pq.read_table("my-catalogue/tracks")["status"].to_pylist() == ["ok", "ok"]
    assert dict(names["kicks"])["house"] == len(house.hits.times_of("kick"))
    assert names["matches"][0].title == "house"


def test_the_readmes_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(synth.write("Music/song.mp3", synth.song("house").mix(0)), "song.mp3")
    page = (ROOT / "README.md").read_text(encoding="utf-8").replace("~/Music", "Music")
    for line in re.findall(r"^drumbeam ((?!demo|reads).*)", page, re.M):
        assert main(shlex.split(line, comments=True)) == 0, line
    assert all(Path(name).exists() for name in ("warm-up.m3u8", "rekordbox.xml", "song.mid"))
    capsys.readouterr()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert float(capsys.readouterr().out.split()[0]) > 100


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
