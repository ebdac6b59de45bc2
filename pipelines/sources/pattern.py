"""Match paths against a glob one name at a time, so a walk enters only folders that can match."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ...models.io.storage import is_url


@dataclass(frozen=True)
class Pattern:
    """The ways in which the rest of a path may match. A folder that matches is taken whole."""

    tails: frozenset[tuple[str, ...]] = frozenset({()})

    @classmethod
    def of(cls, tails: Iterable[tuple[str, ...]]) -> "Pattern":
        ways = set()
        for tail in tails:
            ways.add(tail)
            while tail[:1] == ("**",):
                tail = tail[1:]
                ways.add(tail)
        return cls(frozenset(ways))

    @property
    def matched(self) -> bool:
        return () in self.tails

    def after(self, name: str) -> "Pattern":
        """What must follow a name. It has no tails if nothing can."""
        if self.matched:
            return self
        return Pattern.of(
            tail if tail[0] == "**" else tail[1:]
            for tail in self.tails
            if name == tail[0] or fnmatchcase(name, tail[0])
        )

    def matches(self, relative_path: str) -> bool:
        pattern = self
        for name in relative_path.replace(os.sep, "/").split("/"):
            pattern = pattern.after(name)
        return pattern.matched


def has_wildcards(text: str) -> bool:
    return any(character in text for character in "*?[")


def split_glob(path: str) -> tuple[str, Pattern]:
    """A glob's fixed folder, and the rest. A local folder such as `[live]` is no wildcard."""
    names: tuple[str, ...] = ()
    while has_wildcards(path) and (is_url(path) or not os.path.isdir(path)):
        path, name = os.path.split(path)
        names = (name, *names)
    return path, Pattern.of([names])
