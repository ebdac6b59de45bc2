"""A program written against a release keeps working. The stored interfaces are never edited."""

import json
from pathlib import Path

import pytest

from drumbeam.models import Hit, Hits
from tests.promises.interface import interface

RELEASES = sorted(Path(__file__).parent.glob("interface-*.json"))


def breaks(released, today):
    for name, arguments in released.items():
        if name not in today:
            yield f"{name} is gone"
            continue
        for argument, then in arguments.items():
            if (now := today[name].get(argument)) is None:
                yield f"{name} has lost {argument}"
            elif then.get("position") not in (None, now.get("position")):
                yield f"{name} has moved {argument}"
            elif then.get("takes_value") != now.get("takes_value"):
                yield f"{name} reads {argument} differently"
        for argument, now in today[name].items():
            if now["required"] and not arguments.get(argument, {}).get("required"):
                yield f"{name} now needs {argument}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_its_names_arguments_flags_and_routes_remain(release):
    assert list(breaks(json.loads(release.read_text()), interface())) == []


def test_each_kind_of_break_is_noticed():
    free = {"required": False}
    released = {"f": {}, "g": {"a": free, "b": free | {"position": 1}, "c": free}}
    today = {"g": {"b": free | {"position": 0}, "c": free | {"takes_value": True}}}
    today["g"]["d"] = {"required": True}
    assert len(list(breaks(released, today))) == 5


def test_a_hit_still_unpacks_into_four_values():
    [(time, drum, velocity, confidence)] = Hits.of([Hit(0.5, "hihat")])
    assert (time, drum, velocity, confidence) == (0.5, "hihat", 100, 1)
