"""A whole file's sound through FFmpeg, as blocks of samples."""

from collections.abc import Generator, Iterator

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer

from ...core.arrays import Floats
from ...core.errors import BadFileError
from .faults import Faults
from .ffmpeg import NOT_AUDIO, check_format, has_video, kind_of, opened_sound
from .frames import timed_frames
from .headers import chain_links, lacks_its_end
from .mp3 import xing_header
from .samples import mended, samples_of
from .sndfile import MalformedError, sndfile_blocks
from .source import Source
from .tag_formats.spans import without_tags

_BLOCK_SAMPLES = 2**15
_STATES_LENGTH = ("flac", "aiff", "mov", "matroska", "caf", "ape", "wv", "tta", "tak")
_LENGTH_TOLERANCE_S = 0.25
# Junk can hold what looks like a frame or two, of any rate and channel count.
_SHORTEST_RUN_S = 0.25


def ffmpeg_blocks(source: Source, faults: Faults) -> Generator[tuple[Floats, int], None, None]:
    """(samples, channels) blocks with their rate, which may change along with the channels."""
    source = without_tags(source)
    decoded_s = stated_s = 0.0
    for link in chain_links(source):
        try:
            with opened_sound(source, link) as (container, track):
                stated_s = _stated_s(source, container, track)
                for block, rate_hz in track_blocks(source, container, track, faults):
                    decoded_s += len(block) / rate_hz
                    yield block, rate_hz
        except BadFileError as error:
            if error.cause != NOT_AUDIO:
                raise
            if link.start:
                faults.cut_short = True
            else:
                yield from _second_opinion(source, faults)
    if decoded_s < 2 and faults.bad_bytes > 4 * faults.good_bytes:
        raise source.bad(NOT_AUDIO)
    faults.cut_short |= lacks_its_end(source)
    if stated_s > decoded_s + _LENGTH_TOLERANCE_S:
        faults.stated_s = stated_s


def _second_opinion(source: Source, faults: Faults) -> Iterator[tuple[Floats, int]]:
    """libsndfile forgives some faults that FFmpeg doesn't, such as a repeated Vorbis header."""
    try:
        for block, rate_hz in sndfile_blocks(source):
            check_format(source, rate_hz, block.shape[1])
            yield mended(block, faults), rate_hz
    except MalformedError as error:
        faults.cut_short = error.missing_s > _LENGTH_TOLERANCE_S


def _stated_s(source: Source, container: InputContainer, track: AudioStream) -> float:
    """The length in the header, or 0 where FFmpeg would only estimate it from the bit rate."""
    if kind_of(container) not in _STATES_LENGTH and not xing_header(source):
        return 0.0
    if track.duration and track.time_base:
        return float(track.duration * track.time_base)
    return 0.0 if has_video(container) else (container.duration or 0) / av.time_base


def track_blocks(
    source: Source, container: InputContainer, track: AudioStream, faults: Faults
) -> Iterator[tuple[Floats, int]]:
    """Join frames into blocks, since a call to numpy for each would cost as much as decoding."""
    queue = av.AudioFifo()
    form = ("", 0, 0)
    run_samples = skip_samples = 0
    started = False

    def drained() -> Iterator[tuple[Floats, int]]:
        nonlocal skip_samples, started
        if (joined := queue.read()) is not None:
            check_format(source, *form[1:])
            skipped = min(skip_samples, joined.samples)
            skip_samples -= skipped
            started = True
            yield mended(samples_of(joined), faults)[skipped:], form[1]

    for frame, shift_s in timed_frames(container, track, faults):
        frame_form = (frame.format.name, frame.sample_rate, frame.layout.nb_channels)
        if frame_form != form:
            if run_samples > _SHORTEST_RUN_S * form[1]:
                yield from drained()
            queue, form, run_samples = av.AudioFifo(), frame_form, 0
        if shift_s < 0:
            skip_samples = round(-shift_s * form[1])
        elif shift_s > 0 and (run_samples > _SHORTEST_RUN_S * form[1] or not started):
            yield from drained()
            check_format(source, *form[1:])
            for left in range(round(shift_s * form[1]), 0, -_BLOCK_SAMPLES):
                yield np.zeros((min(left, _BLOCK_SAMPLES), form[2]), np.float32), form[1]
        frame.pts = None
        try:
            queue.write(frame)
        except ValueError:  # The same number of channels, in other places.
            yield from drained()
            queue = av.AudioFifo()
            queue.write(frame)
        run_samples += frame.samples
        if queue.samples >= _BLOCK_SAMPLES:
            yield from drained()
    if run_samples > _SHORTEST_RUN_S * form[1] or not started:
        yield from drained()
