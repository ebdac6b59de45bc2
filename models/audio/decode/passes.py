"""Turn a decoder's blocks into one stream of the form that was asked for.

A pass assumes a well-formed file and checks that as it goes. A file that proves otherwise is
decoded again with a better plan, so that only such files pay for it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from typing import TypeVar

import numpy as np

from ...core.arrays import Floats
from ..downmix import ChannelSurvey, Downmix
from ..formats import MAX_DURATION_S
from ..signal import ANALYSIS_RATE_HZ, resample_blocks
from ..tags import Tags, tags_of
from .bitstream import decoded_bitstream
from .blocks import ffmpeg_blocks
from .faults import Faults
from .ffmpeg import TOO_LONG, checked_header
from .request import Answer, Request
from .sndfile import MalformedError, looks_well_formed, sndfile_blocks
from .source import Source, opened

Samples = TypeVar("Samples")
_Form = tuple[int, int]
"""A rate in Hz and a channel count."""


@dataclass(frozen=True)
class _Plan:
    well_formed: bool
    form: _Form | None = None
    downmix: Downmix = field(default_factory=Downmix)


class _Pass:
    """One reading of a file, and what it found."""

    def __init__(self, source: Source, request: Request, plan: _Plan) -> None:
        self._source = source
        self._request = request
        self._plan = plan
        self._faults = Faults()
        self._samples: Counter[_Form] = Counter()

    def run(self, sink: Callable[[Iterable[Floats], int], Samples]) -> Samples:
        source, mono = self._source, self._request.mono
        well_formed = self._plan.well_formed
        stored = sndfile_blocks(source) if well_formed else ffmpeg_blocks(source, self._faults)
        with closing(decoded_bitstream(source, stored, self._faults)) as decoded:
            pieces = (piece for piece in decoded if len(piece[0]))
            if (first := next(pieces, None)) is None:
                raise source.bad("the file holds no sound that can be decoded")
            self._form: _Form = self._plan.form or (first[1], first[0].shape[1])
            self._survey = ChannelSurvey(self._form[1])
            self._rate_hz, width = (ANALYSIS_RATE_HZ, 1) if mono else self._form
            return sink(self._in_span(self._converted(chain([first], pieces), width)), width)

    def _decoded_s(self) -> float:
        return sum(count / rate_hz for (rate_hz, _), count in self._samples.items())

    def _converted(self, pieces: Iterable[tuple[Floats, int]], width: int) -> Iterator[Floats]:
        for (rate_hz, _), run in groupby(pieces, lambda piece: (piece[1], piece[0].shape[1])):
            blocks = (self._mixed(*piece) for piece in run)
            if rate_hz == self._rate_hz:
                yield from blocks
            else:
                yield from resample_blocks(blocks, rate_hz, self._rate_hz, width)

    def _mixed(self, block: Floats, rate_hz: int) -> Floats:
        self._samples[rate_hz, block.shape[1]] += len(block)
        if self._decoded_s() > MAX_DURATION_S:
            raise self._source.bad(TOO_LONG)
        if block.shape[1] != self._form[1]:
            block = np.repeat(Downmix()(block), self._form[1], axis=1)
        if not self._request.mono:
            return block
        self._survey.add(block)
        return self._plan.downmix(block)

    def _in_span(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        start = round(self._request.start_s * self._rate_hz)
        stop = round(min(self._request.end_s, 2 * MAX_DURATION_S) * self._rate_hz)
        position = 0
        for block in blocks:
            if len(inside := block[max(start - position, 0) : stop - position]):
                yield inside
            position += len(block)
            if position >= stop:
                return

    def better_plan(self) -> _Plan | None:
        """A plan for another pass, if this one's assumptions were wrong."""
        main = max(self._samples, key=lambda form: self._samples[form] / form[0])
        if main != self._form and self._plan.form is None:
            return replace(self._plan, form=main)
        if self._plan.downmix == Downmix() != (downmix := self._survey.downmix()):
            return replace(self._plan, downmix=downmix)
        return None

    def answer(self, tags: Tags) -> Answer:
        decoded_s = self._decoded_s()
        warnings = list(self._faults.warnings(decoded_s))
        if len(self._samples) > 1:
            warnings.append("the rate or the channel count changes within the file")
        if self._plan.downmix.inverted:
            warnings.append("a channel has inverted polarity, and was turned back for the analysis")
        span_s = max(min(decoded_s, self._request.end_s) - self._request.start_s, 0.0)
        sample_rate, channels = self._form
        return Answer(self._rate_hz, tags, sample_rate, channels, span_s, tuple(warnings))


def decode_into(
    sink: Callable[[Iterable[Floats], int], Samples],
    request: Request,
) -> tuple[Samples, Answer]:
    """Hand `sink` the blocks and their width, once for each pass. The last pass counts."""
    with opened(request.path, request.name) as source:
        fields, codec = checked_header(source)
        plan = _Plan(looks_well_formed(source, codec))
        while True:
            reading = _Pass(source, request, plan)
            try:
                samples = reading.run(sink)
            except MalformedError:
                plan = _Plan(well_formed=False)
                continue
            if (better := reading.better_plan()) is None:
                return samples, reading.answer(tags_of(fields))
            plan = better
            del samples
