"""What a job reports about each file."""

from typing import NamedTuple


class Outcome(NamedTuple):
    """A file that a worker is done with. `error` is the cause if it failed."""

    source: str
    duration_s: float = 0.0
    error: str | None = None
    warnings: tuple[str, ...] = ()
