"""The errors that drumbeam raises on purpose. Each says what, where and what to do."""


class DrumbeamError(Exception):
    """The work could not be finished."""


class UsageError(DrumbeamError, ValueError):
    """The call itself is wrong: an unknown method, a value out of range, a missing path."""


class BadFileError(DrumbeamError):
    """A file's contents can't be used, and reading it again would not help."""

    def __init__(self, source: str, cause: str) -> None:
        super().__init__(source, cause)
        self.source = source
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}"
