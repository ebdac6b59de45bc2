"""The globs of `--exclude`."""

import os
from collections.abc import Iterable
from functools import lru_cache

from ...models.core.errors import UsageError
from ...models.io.storage import absolute, is_url
from .pattern import Pattern


def _names(path: str) -> list[str]:
    return [name for name in path.replace(os.sep, "/").split("/") if name]


def _tail(glob: str) -> tuple[str, ...]:
    if not _names(glob):
        raise UsageError("--exclude is empty; give a name or a pattern, such as '*.m4b'")
    if is_url(glob) or os.path.isabs(glob) or _names(glob)[0] in (".", "..", "~"):
        return tuple(_names(absolute(glob)))
    return ("**", *_names(glob))


class Exclusions:
    """A glob matches the end of a path, or all of it if it is absolute or starts with `./`."""

    def __init__(self, globs: Iterable[str] = ()) -> None:
        self._start = Pattern.of(map(_tail, globs))
        self._after = lru_cache(1024)(self._state_after)

    def __bool__(self) -> bool:
        return bool(self._start.tails)

    def _state_after(self, path: str) -> Pattern:
        folder, _, name = path.rpartition("/")
        state = self._after(folder) if folder else self._start
        # That a folder above has matched is for the caller to weigh.
        return Pattern(state.tails - {()}).after(name) if name else state

    def matches(self, path: str) -> bool:
        """Whether a glob ends at this very file or folder."""
        return bool(self) and self._after(path.replace(os.sep, "/")).matched

    def covers(self, path: str, below: str) -> bool:
        """Whether one ends at this path, or at a folder above it that does not hold `below`."""
        while self and not f"{below}/".startswith(f"{path.rstrip('/')}/"):
            if self.matches(path):
                return True
            if path == (path := os.path.dirname(path)) or not path:
                break
        return False
