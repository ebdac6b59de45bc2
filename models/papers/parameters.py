"""Checks on a method's parameters."""

from ..core.errors import UsageError
from ..separation.method import Separator
from ..transcription.method import Transcriber


def check_ranges(method: Separator | Transcriber, **ranges: tuple[float, float]) -> None:
    """Refuse a parameter, or any value in a tuple, that lies outside its (lowest, highest)."""
    for name, (lowest, highest) in ranges.items():
        given = getattr(method, name)
        values = given if isinstance(given, tuple) else (given,)
        if not all(lowest <= value <= highest for value in values):
            raise UsageError(
                f"method {method.name}: {name}={given} is out of range; "
                f"use {lowest:g} to {highest:g}"
            )
