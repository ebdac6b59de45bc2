"""The filters as a route's parameters."""

from math import inf
from typing import Annotated

from fastapi import Depends, Query

from ...models.search.filters import Filters, Swing

_Names = Annotated[list[str] | None, Query(description="May be repeated; one is enough.")]


def _filters(
    q: str = "",
    bpm_min: float | None = None,
    bpm_max: float | None = None,
    style: _Names = None,
    genre: _Names = None,
    swing: Swing | None = None,
    breaks: bool | None = None,
) -> Filters:
    tempos = None if bpm_min is None and bpm_max is None else (bpm_min, bpm_max)
    # The ends are typed one at a time, so a range that is upside down is empty and no error.
    if bpm_max is not None and (bpm_min or 0) > bpm_max:
        tempos = inf, inf
    return Filters(tempos, style, genre, q, swing, breaks)


Selection = Annotated[Filters, Depends(_filters)]
