"""The installed plugin, through the real `beet` command. Nothing is looked up on the network."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from tests import synth

mediafile = pytest.importorskip("mediafile", reason="needs beets")


def beet(home, *words, check=True, **settings):
    config = {
        "directory": str(home / "library"),
        "library": str(home / "library.db"),
        "plugins": ["drumbeam"],
        "import": {"autotag": False, "singletons": True, "write": True},
        "drumbeam": settings,
    }
    (home / "config.yaml").write_text(json.dumps(config))
    command = [shutil.which("beet", path=Path(sys.executable).parent) or "beet", *map(str, words)]
    environment = os.environ | {"BEETSDIR": str(home)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert not check or done.returncode == 0, done.stderr
    return done


def fields(home, *query):
    lines = beet(home, "ls", "-f", "$title|$bpm|$has_drums|$drum_style|$style", *query).stdout
    return {title: rest for title, *rest in (line.split("|") for line in lines.splitlines())}


def add(home, title, audio, **tags):
    file = mediafile.MediaFile(synth.write(home / f"new/{title}.flac", audio, title=title))
    file.update(tags)
    file.save()


def tagged_bpm(home, title):
    return mediafile.MediaFile(next(home.glob(f"library/**/*{title}.flac"))).bpm


def test_an_import_fills_typed_fields_and_keeps_a_tempo_that_is_there(tmp_path):
    add(tmp_path, "four", synth.song("house", bpm=124).mix(0))
    add(tmp_path, "tagged", synth.song("rock", bpm=110).mix(0), bpm=77)
    add(tmp_path, "silent", Audio(np.zeros((synth.RATE_HZ, 1), np.float32), synth.RATE_HZ))
    beet(tmp_path, "import", tmp_path / "new")

    found = fields(tmp_path)
    assert found["four"] == ["124", "True", "house", ""]
    assert found["tagged"][:2] == ["77", "True"]
    assert found["silent"][:2] == ["0", "False"]
    query = "has_drums:yes swing:0.45..0.58 bpm:120..130 , has_drums:no"
    assert set(fields(tmp_path, *query.split())) == {"four", "silent"}


def test_the_command_follows_force_and_write_and_goes_on_past_a_missing_file(tmp_path):
    add(tmp_path, "a-gone", synth.song("house", bpm=124).mix(0))
    add(tmp_path, "four", synth.song("house", bpm=124).mix(0))
    add(tmp_path, "tagged", synth.song("rock", bpm=110).mix(0), bpm=77)
    beet(tmp_path, "import", tmp_path / "new", auto=False)
    next(tmp_path.glob("library/**/*a-gone.flac")).unlink()

    assert "No such file" in beet(tmp_path, "drumbeam").stderr
    assert (tagged_bpm(tmp_path, "four"), tagged_bpm(tmp_path, "tagged")) == (124, 77)
    assert beet(tmp_path, "drumbeam", "title:four").stderr == ""

    beet(tmp_path, "drumbeam", "--force", "--nowrite", "title:tagged")
    assert (fields(tmp_path)["tagged"][0], tagged_bpm(tmp_path, "tagged")) == ("110", 77)

    wrong = beet(tmp_path, "drumbeam", "-f", check=False, bpm_range="fast")
    assert wrong.returncode == 1
    assert "drumbeam.bpm_range" in wrong.stderr
    assert "Traceback" not in wrong.stderr
