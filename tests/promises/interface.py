"""The public interface as data. At a release, store it beside the earlier ones:

python -m tests.promises.interface > tests/promises/interface-COMMIT.json
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import pkgutil
from unittest.mock import MagicMock

# What docs/python.md names of each class.
MEMBERS = {
    "Hit": "time drum velocity confidence",
    "Hits": "times_s drums velocities confidences times_of of",
    "Metre": "bpm confidence beats_s downbeats_s beats_per_bar",
    "DrumSounds": "kick snare hits track",
    "Query": "from_pattern from_file from_hits",
    "Searcher": "similar all_similar is_current",
    "TagReport": "accuracy baseline predictions",
    "Track": "source error analysis hits row",
    "SeparateDrums": "folder_of",
    "IndexReport": "describe exit_code",
    "SeparateReport": "describe exit_code",
}
# The product makes these, and a program only reads them.
RESULTS = {"DrumSounds", "IndexReport", "Match", "Query", "SeparateReport", "TagReport", "Track"}


def _parameters(function):
    """For each argument: its position, if it has one, and whether it must be given."""
    if isinstance(function, type):
        function = function.__new__ if issubclass(function, tuple) else function.__init__
    listed = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    listed = [p for p in listed if p.name != "self" and p.kind != p.VAR_POSITIONAL]
    return {
        p.name: {
            "position": None if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else position,
            "required": p.default is p.empty and p.kind != p.VAR_KEYWORD,
        }
        for position, p in enumerate(listed)
    }


def python_names():
    found = {}
    for package in ("models", "transforms", "pipelines"):
        module = importlib.import_module(f"drumbeam.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            is_called = callable(value) and name not in RESULTS
            found[f"{package}.{name}"] = _parameters(value) if is_called else {}
            fields = set(getattr(value, "_fields", ()))
            if dataclasses.is_dataclass(value):
                fields = {field.name for field in dataclasses.fields(value)}
            for member in fields if name == "Match" else MEMBERS.get(name, "").split():
                if member in fields or hasattr(value, member):
                    inner = getattr(value, member, None)
                    is_method = inspect.isroutine(inner) and member not in fields
                    found[f"{package}.{name}.{member}"] = _parameters(inner) if is_method else {}
    return found


def commands():
    found, package = {}, importlib.import_module("drumbeam.pipelines.commands")
    for _, name, _ in pkgutil.iter_modules(package.__path__):
        module = importlib.import_module(f"{package.__name__}.{name}")
        if hasattr(module, "add_arguments") and hasattr(module, "run"):
            module.add_arguments(parser := argparse.ArgumentParser(add_help=False))
            positional = [action for action in parser._actions if not action.option_strings]
            found[f"drumbeam {name.replace('_', '-')}"] = {
                flag: {
                    "required": action.required and action.nargs not in ("*", "?"),
                    "takes_value": action.nargs != 0,
                }
                for action in parser._actions
                for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]
            }
    return found


def routes():
    from drumbeam.pipelines.explorer.app import create_app

    app = create_app(MagicMock(), host="127.0.0.1", allowed_hosts=(), max_upload_bytes=1)
    found = {
        f"{verb.upper()} {path}": {
            each["name"]: {"required": each["required"]} for each in route.get("parameters", [])
        }
        for path, verbs in app.openapi()["paths"].items()
        for verb, route in verbs.items()
    }
    return {f"GET {route.path}": {} for route in app.routes if hasattr(route, "methods")} | found


def method_parameters():
    from drumbeam.models import separation_method, transcription_method

    names = {
        transcription_method: "neural svm nmf template psa",
        separation_method: "neural enhanced-wiener informed-tfs tfs wiener noise-subspace "
        "variable-gain subband-ica nmf-svm modulation template",
    }
    return {
        f"{create.__name__} {name}": {
            field.name: {"required": False}
            for field in dataclasses.fields(create(name))
            if field.init
        }
        for create in names
        for name in names[create].split()
    }


def interface():
    return python_names() | method_parameters() | commands() | routes()


if __name__ == "__main__":
    lines = (
        f"{json.dumps(name)}: {json.dumps(each)}" for name, each in sorted(interface().items())
    )
    print("{\n" + ",\n".join(lines) + "\n}")
