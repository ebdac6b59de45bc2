"""Decode a sound track with FFmpeg so that every sound keeps its time, whatever is damaged."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import av
import numpy as np
from av.audio.frame import AudioFrame
from av.audio.plane import AudioPlane
from av.audio.stream import AudioStream
from av.container import InputContainer

from ..arrays import Floats
from ..errors import BadFileError
from .ffmpeg import NOT_AUDIO, check_format, has_video, opened_sound
from .headers import chain_links, lacks_its_end
from .mp3 import xing_header
from .source import Source

_BLOCK_SAMPLES = 2**15
# The delay of the usual encoders, for a file that doesn't state its own.
_USUAL_DELAY_SAMPLES = {"mp3": 1105, "mp2": 481, "aac": 1024, "ac3": 256, "eac3": 256}
_STATES_LENGTH = ("flac", "aiff", "mov", "matroska", "caf", "ape", "wv", "tta", "tak")
_LENGTH_TOLERANCE_S = 0.25
# The error of a container's timestamps. A larger step forward is a hole in the sound.
_JITTER_S = {"mp3": 0.001, "flac": 0.001, "asf": 1.0}
_USUAL_JITTER_S = 0.06
# A longer step is a clock that was reset, as in a recording of a broadcast.
_LONGEST_HOLE_S = 30.0
# Junk can hold what looks like a frame or two, of any rate and channel count.
_SHORTEST_RUN_S = 0.25
# No float file is louder than 32-bit integers stored unscaled.
_LARGEST_SAMPLE = 2.0**32
_SPIKE = 64.0
_SPIKE_SHARE = 1e-3
_SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}


@dataclass
class Faults:
    """What was wrong with the packets and samples so far."""

    lost_s: float = 0.0
    bad_samples: int = 0
    good_bytes: int = 0
    bad_bytes: int = 0
    cut_short: bool = False
    stated_s: float | None = None

    def warnings(self, decoded_s: float) -> Iterator[str]:
        if self.cut_short:
            yield f"the file is cut short; the first {decoded_s:.1f} s were read"
        elif self.stated_s is not None:
            yield (
                f"the file is cut short or its header is wrong: it states {self.stated_s:.1f} s "
                f"and holds {decoded_s:.1f} s"
            )
        if self.lost_s:
            yield f"{self.lost_s:.2f} s could not be decoded and count as silence"
        if self.bad_samples:
            yield f"{self.bad_samples} samples were NaN or far out of range, and were mended"


def ffmpeg_blocks(source: Source, faults: Faults) -> Generator[tuple[Floats, int], None, None]:
    """(samples, channels) blocks with their rate, which may change along with the channels."""
    decoded_s = 0.0
    for link in chain_links(source):
        try:
            with opened_sound(source, link) as (container, track):
                stated_s = _stated_s(source, container, track)
                for block, rate_hz in _track_blocks(source, container, track, faults):
                    decoded_s += len(block) / rate_hz
                    yield block, rate_hz
        except BadFileError as error:
            if error.cause != NOT_AUDIO or not decoded_s:
                raise
            faults.cut_short = True
    if decoded_s < 2 and faults.bad_bytes > 4 * faults.good_bytes:
        raise source.bad(NOT_AUDIO)
    faults.cut_short |= lacks_its_end(source)
    if stated_s > decoded_s + _LENGTH_TOLERANCE_S:
        faults.stated_s = stated_s


def _kind(container: InputContainer) -> str:
    return container.format.name.split(",")[0]


def _stated_s(source: Source, container: InputContainer, track: AudioStream) -> float:
    """The length in the header, or 0 where FFmpeg would only estimate it from the bit rate."""
    if _kind(container) not in _STATES_LENGTH and not xing_header(source):
        return 0.0
    if track.duration and track.time_base:
        return float(track.duration * track.time_base)
    return 0.0 if has_video(container) else (container.duration or 0) / av.time_base


def _track_blocks(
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
            yield _mended(_samples(joined), faults)[skipped:], form[1]

    for frame, shift_s in _timed_frames(container, track, faults):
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


def _packets(container: InputContainer, track: AudioStream, faults: Faults) -> Iterator[av.Packet]:
    """The track's packets, and an empty one that flushes the decoder."""
    try:
        yield from container.demux(track)
    except (av.FFmpegError, IndexError):
        faults.cut_short = True
        yield av.Packet()


def _timed_frames(
    container: InputContainer, track: AudioStream, faults: Faults
) -> Iterator[tuple[AudioFrame, float]]:
    """Frames, each with the seconds of silence to put before it, or to drop if negative."""
    decoder = track.codec_context
    tick_s = float(track.time_base or 0)
    jitter_s = _JITTER_S.get(_kind(container), _USUAL_JITTER_S)
    first_rate_hz = 0
    due_s: float | None = None
    states_delay = failed = False
    for packet in _packets(container, track, faults):
        if not first_rate_hz:
            states_delay |= packet.has_sidedata("skip_samples")
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            faults.bad_bytes += packet.size
            failed = True
            continue
        faults.good_bytes += packet.size
        for frame in frames:
            rate_hz = frame.sample_rate
            if not rate_hz or not frame.samples:
                continue
            time_s = None if frame.pts is None else frame.pts * tick_s
            shift_s = 0.0
            if not first_rate_hz:
                first_rate_hz = rate_hz
                shift_s = _lead_s(container, track, frame, time_s, states_delay=states_delay)
            elif time_s is not None and due_s is not None and rate_hz == first_rate_hz:
                hole_s = time_s - due_s
                if (0.001 if failed else jitter_s) < hole_s < _LONGEST_HOLE_S:
                    shift_s = hole_s
                    faults.lost_s += hole_s if failed or hole_s > _USUAL_JITTER_S else 0
            start_s = due_s if time_s is None else time_s
            due_s = None if start_s is None else start_s + frame.samples / rate_hz
            failed = False
            yield frame, shift_s


def _lead_s(
    container: InputContainer,
    track: AudioStream,
    frame: AudioFrame,
    time_s: float | None,
    *,
    states_delay: bool,
) -> float:
    """Where the first frame lies: early by the encoder's delay, or late in a video."""
    codec = track.codec_context.codec.canonical_name
    lead_s = 0.0 if states_delay else -_USUAL_DELAY_SAMPLES.get(codec, 0) / frame.sample_rate
    if codec in ("wmav1", "wmav2") and container.metadata.get("encoder", "").startswith("Lavf"):
        # The decoder drops Microsoft's delay of two frames, but FFmpeg's encoder adds only one.
        return _wma_frame_samples(codec, frame.sample_rate) / frame.sample_rate
    if time_s is not None and has_video(container):
        late_s = time_s - (container.start_time or 0) / av.time_base
        lead_s += late_s if 0 < late_s < 3600 else 0
    return lead_s


def _wma_frame_samples(codec: str, rate_hz: int) -> int:
    if rate_hz <= 16_000:
        return 512
    return 1024 if rate_hz <= (32_000 if codec == "wmav1" else 22_050) else 2048


def _samples(frame: AudioFrame) -> Floats:
    """A frame as (samples, channels) at full scale 1."""
    kind = np.dtype(_SAMPLE_TYPES[frame.format.packed.name])
    channels = frame.layout.nb_channels
    if frame.format.is_planar:
        planes = [memoryview(AudioPlane(frame, index)) for index in range(channels)]
        raw = np.stack([np.frombuffer(plane, kind, frame.samples) for plane in planes]).T
    else:
        plane = memoryview(AudioPlane(frame, 0))
        raw = np.frombuffer(plane, kind, frame.samples * channels).reshape(-1, channels)
    if kind.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            return raw.astype(np.float32, copy=False)
    scaled: Floats = np.multiply(raw, 2.0 ** (1 - 8 * kind.itemsize), dtype=np.float32)
    return scaled - np.float32(1) if kind.kind == "u" else scaled


def _mended(block: Floats, faults: Faults) -> Floats:
    """Bridge NaN, infinite and wild samples, which would spread through every later stage."""
    if block.min() > -_SPIKE and block.max() < _SPIKE:
        return block
    size = np.abs(block)
    bad = ~(size <= _LARGEST_SAMPLE)
    if np.mean((size > _SPIKE) & ~bad) < _SPIKE_SHARE:
        bad |= size > _SPIKE
    faults.bad_samples += int(bad.sum())
    block = block.copy()
    for channel, wrong in zip(block.T, bad.T, strict=True):
        known = np.flatnonzero(~wrong)
        channel[wrong] = (
            np.interp(np.flatnonzero(wrong), known, channel[known]) if len(known) else 0
        )
    return block
