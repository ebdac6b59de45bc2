import pytest

from drumbeam.models import UsageError
from drumbeam.models.methods.tables import SEPARATORS, TRANSCRIBERS


@pytest.mark.parametrize("table", [TRANSCRIBERS, SEPARATORS], ids=lambda table: table.kind)
def test_every_method_is_built_by_its_name_and_has_a_version(table):
    for name in table.classes:
        method = table.create(name)
        assert method.name == name
        assert method.version


def test_text_becomes_the_declared_type():
    assert TRANSCRIBERS.create("neural", threshold="0.25").threshold == 0.25


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("nural", {}, "choose one of neural"),
        ("neural", {"treshold": 0.5}, "it has threshold"),
        ("neural", {"threshold": "high"}, "give a number"),
        ("neural", {"threshold": "nan"}, "give a number"),
        ("neural", {"threshold": 2}, "between 0 and 1"),
        ("neural", {"model": "missing.onnx"}, "missing.onnx"),
    ],
)
def test_a_wrong_choice_names_the_remedy(name, parameters, message):
    with pytest.raises(UsageError, match=message):
        TRANSCRIBERS.create(name, **parameters)
