"""Open any container with FFmpeg, and find its sound and tags."""

import contextlib
from collections.abc import Iterator
from typing import Any, cast

import av
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Disposition

from ...core.errors import BadFileError
from ..formats import MAX_CHANNELS, MAX_DURATION_S, MAX_RATE_HZ, MIN_RATE_HZ
from ..tags import Fields, Tags, tags_of
from .headers import format_behind_id3, refuse_unusable
from .sndfile import sndfile_metadata
from .source import Source, Window
from .tag_formats.fields import merged_fields
from .tag_formats.spans import without_tags

NOT_AUDIO = "not an audio file, or too damaged to be read"
TOO_LONG = f"the sound is longer than the limit of {MAX_DURATION_S // 3600} hours; split the file"

_CONTAINER_OPTIONS = {
    # Playlist formats, which would have FFmpeg open other files and URLs, are not among these.
    "format_whitelist": (
        "wav,w64,aiff,caf,au,flac,ape,wv,tta,tak,shn,dsf,mp3,ogg,mpc,mpc8,amr,mov,aac,loas,asf,"
        "ac3,eac3,dts,matroska,avi,flv,mpeg,mpegts,iff,wsd,mlp,truehd,dtshd,spdif,rm,oma,aea,vqf,"
        "xwma,voc,nistsphere,ircam,sox,avr,epaf,pvf,sds,qcp,mmf,osq,rka,bonk,wavarc,qoa,lc3,adx,"
        "ast,brstm,bfstm,hca,mxf,nut,wtv,dv,nsv,swf,gsm,vag,kvag,apm,wsaud"
    ),
    "protocol_whitelist": "none",
    # Searching a WAV file's samples for a hidden codec would take longer than decoding them.
    "max_probe_packets": "2",
}
# Opening a file decodes its pictures, unless they count as too large.
_CODEC_OPTIONS = {"max_pixels": "1"}
_BUFFER_BYTES = 2**17


@contextlib.contextmanager
def opened_sound(source: Source, span: range) -> Iterator[tuple[InputContainer, AudioStream]]:
    """The container in a range of bytes, and its main sound track."""
    try:
        container = av.open(
            cast(Any, Window(source, span)),
            "r",
            format_behind_id3(source, span.start),
            options=_CODEC_OPTIONS,
            container_options=_CONTAINER_OPTIONS,
            metadata_errors="surrogateescape",
            buffer_size=_BUFFER_BYTES,
        )
    except (av.FFmpegError, ValueError) as error:
        raise source.bad(NOT_AUDIO) from error
    with container:
        tracks = container.streams.audio
        if not tracks:
            raise source.bad("the file has no sound track")
        playable = [track for track in tracks if track.codec_context is not None]
        if not playable:
            raise source.bad("the sound is in an unknown codec; convert it to FLAC")
        yield container, max(playable, key=lambda t: bool(t.disposition & Disposition.default))


def kind_of(container: InputContainer) -> str:
    """FFmpeg's first name for the format, such as `mov` for M4A."""
    return container.format.name.split(",")[0]


def has_video(container: InputContainer) -> bool:
    """Whether there is a moving picture, and not only cover art."""
    return any(not s.disposition & Disposition.attached_pic for s in container.streams.video)


def check_format(source: Source, rate_hz: int, channels: int) -> None:
    """Refuse a rate or a channel count past the limits."""
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        limits = f"{MIN_RATE_HZ // 1000} to {MAX_RATE_HZ // 1000} kHz"
        raise source.bad(f"the rate of {rate_hz} Hz is outside the limits of {limits}; resample it")
    if channels > MAX_CHANNELS:
        raise source.bad(f"{channels} channels are over the limit of {MAX_CHANNELS}; mix them down")


def checked_tags(source: Source) -> Tags:
    """The tags of a file, after refusing it if its header shows that it can't be used."""
    return tags_of(checked_header(source)[0])


def checked_header(source: Source) -> tuple[Fields, str | None]:
    """The fields behind `checked_tags`, and FFmpeg's name for the codec if it opens the file."""
    sound = without_tags(source)
    refuse_unusable(sound)
    try:
        kind, metadata, codec = _checked_container(sound)
    except BadFileError as error:
        if error.cause != NOT_AUDIO or (found := sndfile_metadata(source)) is None:
            raise
        return merged_fields(source, "", [found]), None
    return merged_fields(source, kind, metadata), codec


def _checked_container(source: Source) -> tuple[str, list[dict[str, str]], str]:
    with opened_sound(source, range(source.size)) as (container, track):
        kind = kind_of(container)
        # Ogg keeps the tags with the track. Elsewhere a track's title is a label, as "Stereo" is.
        metadata = [container.metadata, track.metadata][: 2 if kind == "ogg" else 1]
        if track.rate:
            check_format(source, track.rate, track.channels)
        if (container.duration or 0) > MAX_DURATION_S * av.time_base:
            # A header can be wrong, so look for sound at the limit.
            with contextlib.suppress(av.FFmpegError):
                limit = (container.start_time or 0) + MAX_DURATION_S * av.time_base
                container.seek(limit)
                packet = next(container.demux(track))
                near_s = limit / av.time_base - 60
                if packet.size and (packet.pts or 0) * (track.time_base or 0) > near_s:
                    raise source.bad(TOO_LONG)
        return kind, metadata, track.codec_context.name
