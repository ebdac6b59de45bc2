from pathlib import Path

import pytest

from drumbeam.transforms import decode_audio
from tests.collection import Collection


@pytest.fixture
def collection(tmp_path):
    return Collection(tmp_path)


@pytest.fixture
def decoded(monkeypatch):
    """The names of the files that this process has decoded."""
    names, decode = [], decode_audio.decode_isolated

    def noting(path, **options):
        names.append(Path(options["name"]).name)
        return decode(path, **options)

    monkeypatch.setattr(decode_audio, "decode_isolated", noting)
    return names
