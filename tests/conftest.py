from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def _shared(folder, what):
    if not (SHARED / folder).is_dir():
        pytest.skip(f"needs {what} in ../shared/{folder}")
    return SHARED / folder


@pytest.fixture(scope="session")
def reference_songs():
    return _shared("reference/mdb", "the labelled reference songs")


@pytest.fixture(scope="session")
def training_material():
    return _shared("training", "the training material")


@pytest.fixture(scope="session")
def beatboxing():
    return _shared("voice", "the beatboxed patterns")
