"""Decode a sound track's packets so that every frame keeps its time, whatever is damaged."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import av
import numpy as np
from av.audio.frame import AudioFrame
from av.audio.stream import AudioStream
from av.container import InputContainer

from .faults import Faults
from .ffmpeg import has_video, kind_of
from .samples import samples_of

# The delay of the usual encoders, for a file that doesn't state its own.
_USUAL_DELAY_SAMPLES = {"mp3": 1105, "mp2": 481, "aac": 1024, "ac3": 256, "eac3": 256}
# The error of a container's timestamps. A larger step forward is a hole in the sound.
_JITTER_S = {"mp3": 0.001, "flac": 0.001, "asf": 1.0}
_USUAL_JITTER_S = 0.06
# A longer step is a clock that was reset, as in a recording of a broadcast.
_LONGEST_HOLE_S = 30.0
_LATEST_START_S = 3600.0
# These have no container, so junk that happens to look like a frame is decoded as one.
_BARE_STREAMS = ("mp3", "aac", "ac3", "eac3")
_FRAMES_TO_TRUST = 4
_LOUDEST_FRAME = 2.0

_Packets = Iterator["av.Packet[Any]"]


def _packets(container: InputContainer, track: AudioStream, faults: Faults) -> _Packets:
    """The track's packets, and an empty one that flushes the decoder."""
    try:
        yield from container.demux(track)
    except (av.FFmpegError, IndexError):
        faults.cut_short = True
        yield av.Packet()


def _decoded(track: AudioStream, packets: _Packets, faults: Faults) -> Iterator[AudioFrame | None]:
    """Frames, and None for each packet that can't be decoded."""
    decoder = track.codec_context
    for packet in packets:
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            faults.bad_bytes += packet.size
            yield None
        else:
            faults.good_bytes += packet.size
            yield from frames


def _without_junk(frames: Iterator[AudioFrame | None]) -> Iterator[AudioFrame | None]:
    """Drop a few frames alone among failures, and a blast of noise just before one."""
    held: list[AudioFrame] = []
    trusted = True
    for frame in frames:
        if frame is None:
            if trusted:
                yield from (f for f in held if np.abs(samples_of(f)).max() < _LOUDEST_FRAME)
            held, trusted = [], False
            yield None
        elif trusted or len(held) >= _FRAMES_TO_TRUST:
            yield from held
            held, trusted = [frame], True
        else:
            held.append(frame)
    if trusted:
        yield from held


def _is_ffmpegs_wma(container: InputContainer, track: AudioStream) -> bool:
    """The decoder drops Microsoft's delay of two frames, but FFmpeg's encoder adds only one."""
    by_ffmpeg = container.metadata.get("encoder", "").startswith("Lavf")
    return by_ffmpeg and track.codec_context.name in ("wmav1", "wmav2")


def timed_frames(
    container: InputContainer, track: AudioStream, faults: Faults
) -> Iterator[tuple[AudioFrame, float]]:
    """Frames, each with the seconds of silence to put before it, or to drop if negative."""
    if _is_ffmpegs_wma(container, track):
        track.codec_context.options = {"flags2": "+skip_manual"}
    packets = _packets(container, track, faults)
    first = next(packets)
    states_delay = first.has_sidedata("skip_samples")
    frames = _decoded(track, chain([first], packets), faults)
    tick_s = float(track.time_base or 0)
    jitter_s = _JITTER_S.get(kind_of(container), _USUAL_JITTER_S)
    first_rate_hz = 0
    due_s: float | None = None
    failed = False
    for frame in _without_junk(frames) if kind_of(container) in _BARE_STREAMS else frames:
        if frame is None or not (rate_hz := frame.sample_rate):
            failed = True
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
    if _is_ffmpegs_wma(container, track):
        lead_s = -frame.samples / frame.sample_rate
    if time_s is not None and has_video(container):
        late_s = time_s - (container.start_time or 0) / av.time_base
        if 0 < late_s < _LATEST_START_S:
            return late_s  # The timestamps allow for the delay.
    return lead_s
