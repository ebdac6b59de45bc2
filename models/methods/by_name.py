"""Choose a method by name, and set its parameters from Python values or command-line text."""

import dataclasses
import importlib
import math
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

from ..core.errors import UsageError

Method = TypeVar("Method")

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class MethodTable(Generic[Method]):
    """Method names, each with its `module:Class` under `models`. A module is imported on use.

    A method is a frozen dataclass whose fields are its parameters.
    """

    kind: str
    classes: Mapping[str, str]
    nested: Mapping[type, "MethodTable[Any]"] = field(default_factory=dict)
    """The table of each kind of method that a parameter may name."""

    def create(self, name: str = "neural", /, **parameters: object) -> Method:
        """Build a method. A parameter given as text is converted to its declared type."""
        if name not in self.classes:
            known = ", ".join(self.classes)
            raise UsageError(f"there is no {self.kind} method {name!r}; choose one of {known}")
        module, class_name = self.classes[name].split(":")
        cls = getattr(importlib.import_module(f"..{module}", __package__), class_name)
        hints = typing.get_type_hints(cls)
        fields = [each.name for each in dataclasses.fields(cls) if each.init]
        values = {}
        for key, value in parameters.items():
            if key not in fields:
                known = ", ".join(fields) or "none"
                raise UsageError(f"method {name} has no parameter {key!r}; it has {known}")
            if hints[key] in self.nested and not isinstance(value, hints[key]):
                value = self.nested[hints[key]].create(str(value))
            try:
                values[key] = _convert(value, hints[key])
            except ValueError as error:
                raise UsageError(f"method {name}: {key}={value!r} is wrong; {error}") from error
        method: Method = cls(**values)
        return method


def _convert(value: object, hint: Any) -> object:
    origin, choices = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return None if value is None else _convert(value, choices[0])
    if origin is Literal:
        if value not in choices:
            raise ValueError(f"choose one of {', '.join(map(str, choices))}")
        return value
    if origin is tuple:
        parts = value.split(",") if isinstance(value, str) else value
        if not isinstance(parts, list | tuple):
            raise ValueError("give a list, or values with commas between them")
        return tuple(_convert(part, choices[0]) for part in parts)
    if hint is bool:
        if str(value).lower() not in _BOOLEANS:
            raise ValueError("give true or false")
        return _BOOLEANS[str(value).lower()]
    if hint in (int, float):
        try:
            number = hint(str(value))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError("give a whole number" if hint is int else "give a number")
        return number
    if hint is Path and isinstance(value, str | Path):
        return Path(value).expanduser().absolute()
    return value
