"""What a job reports about each file."""

from typing import NamedTuple


class Outcome(NamedTuple):
    """A file that a worker is done with. `error` is the cause if it failed."""

    source: str
    duration_s: float = 0.0
    error: str | None = None
    warnings: tuple[str, ...] = ()
    transient: bool = False
    """Whether the failure may pass, so that the next run tries the file again."""
    reused: bool = False
    """Whether an earlier analysis was kept, as for a file that only moved."""
    killed: bool = False
    """Whether the file ends any worker that takes it. Nothing was written for it."""
