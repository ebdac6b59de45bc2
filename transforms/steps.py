"""Add a step to a graph. This is the one place that knows of Dask's need for fusion.

Beam's own and portable runners fuse neighbouring steps, so a track's sound is freed as soon as
the last step has it. A Dask worker keeps the output of every step instead. So there, each step
is added together with those before it, as one step that starts where the first of them did.
The shorter steps are left as dead ends, and Beam's Dask runner runs only the last branch.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import apache_beam as beam

_CHAIN = "_drumbeam_chain"


def add_step(elements: Any, label: str, step: beam.DoFn, output: type | None = None) -> Any:
    """`elements | label >> ParDo(step)`. Only the last step of a chain may end a bundle."""
    if type(elements.pipeline.runner).__name__ != "DaskRunner":
        return elements | label >> beam.ParDo(step).with_output_types(output or Any)
    start, earlier = getattr(elements, _CHAIN, (elements, ()))
    steps = (*earlier, step)
    fused = start | label >> beam.ParDo(_Fused(steps)).with_output_types(output or Any)
    setattr(fused, _CHAIN, (start, steps))
    return fused


class _Fused(beam.DoFn):
    def __init__(self, steps: Sequence[beam.DoFn]) -> None:
        self._steps = steps

    def start_bundle(self) -> None:
        for step in self._steps:
            step.start_bundle()

    def process(self, element: Any) -> Iterator[Any]:
        yield from _through(self._steps, element)

    def finish_bundle(self) -> Iterable[Any]:
        return self._steps[-1].finish_bundle() or ()


def _through(steps: Sequence[beam.DoFn], element: Any) -> Iterator[Any]:
    for result in steps[0].process(element) or ():
        yield from _through(steps[1:], result) if steps[1:] else [result]
        del result  # Or a track's sound would be held while the next is decoded.
