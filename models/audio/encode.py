"""Write sound to a file in the format that its suffix names."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import OutputContainer

from ..core.arrays import Floats
from ..core.errors import UsageError
from ..io.output import opened_for_encoder, whole_file
from .retag.file import AllTags, add_all_tags
from .retag.names import NAMES
from .signal import Audio
from .tags import Tags

_BITS_PER_SECOND_PER_CHANNEL = 96_000
_BLOCK_SAMPLES = 2**15


@dataclass(frozen=True)
class _Format:
    container: str
    codec: str
    most_channels: int
    highest_rate_hz: int = 768_000
    options: dict[str, str] = field(default_factory=dict)


_FORMATS = {
    ".wav": _Format("wav", "pcm_s16le", 32, options={"rf64": "auto"}),
    ".aiff": _Format("aiff", "pcm_s16be", 32, options={"write_id3v2": "1"}),
    ".aif": _Format("aiff", "pcm_s16be", 32, options={"write_id3v2": "1"}),
    ".flac": _Format("flac", "flac", 8),
    ".mp3": _Format("mp3", "libmp3lame", 2),
    ".ogg": _Format("ogg", "vorbis", 8, 192_000),
    ".opus": _Format("opus", "libopus", 8),
    ".m4a": _Format("ipod", "aac", 8),
    ".aac": _Format("adts", "aac", 8),
    ".wma": _Format("asf", "wmav2", 2, 48_000),
    ".mka": _Format("matroska", "flac", 8),
    ".webm": _Format("webm", "libopus", 8),
}
ENCODED_SUFFIXES = tuple(_FORMATS)


def encode(
    path: str | Path, audio: Audio, *, tags: Tags | AllTags | None = None, codec: str | None = None
) -> None:
    """Write a file, whole or not at all. `codec` is FFmpeg's name, such as `alac` or `pcm_f32le`.

    A rate that the codec lacks becomes the next one that it has.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise UsageError(f"{path}: can't write this format; use {', '.join(_FORMATS)}")
    form = _FORMATS[suffix]
    if audio.channels > form.most_channels:
        raise UsageError(f"{path}: {suffix} can't hold {audio.channels} channels; use .wav")
    codec = codec or form.codec
    rates_hz = av.Codec(codec, "w").audio_rates or [min(audio.rate_hz, form.highest_rate_hz)]
    audio = audio.resampled(min((r for r in rates_hz if r >= audio.rate_hz), default=max(rates_hz)))
    named = _metadata(tags or Tags(), form)
    with whole_file(path) as temporary:
        if codec == "vorbis":
            _write_vorbis(temporary, audio, named)
        else:
            with (
                opened_for_encoder(temporary) as file,
                av.open(file, "w", form.container, container_options=form.options) as container,
            ):
                container.metadata.update(named)
                track = add_track(container, codec, audio.rate_hz, audio.channels)
                if isinstance(tags, AllTags) and form.container == "matroska":
                    for number, picture in enumerate(tags.pictures):
                        name = f"cover{number or ''}.{picture.mime_type.removeprefix('image/')}"
                        container.add_attachment(name, picture.mime_type, picture.data)
                write_track(container, track, audio.blocks(_BLOCK_SAMPLES))
        if isinstance(tags, AllTags):
            add_all_tags(temporary, tags)


def _metadata(tags: Tags | AllTags, form: _Format) -> dict[str, str]:
    """The tags for FFmpeg to write. It knows fewer than the editors, where a format has one."""
    if isinstance(tags, Tags):
        return {key: str(value) for key, value in asdict(tags).items() if value}
    # A WAV file gets a RIFF INFO list as well as ID3, since some programs read only one.
    if form.container not in ("wav", "asf", "matroska", "webm"):
        return {}
    return {
        (NAMES[key].ffmpeg or key) if key in NAMES else key.upper(): ";".join(values)
        for key, values in tags.fields.items()
    }


def add_track(container: OutputContainer, codec: str, rate_hz: int, channels: int) -> AudioStream:
    """Add a sound track to a container."""
    layout = f"{channels}c" if channels <= 8 else f"{channels} channels"
    track = container.add_stream(codec, rate=rate_hz, layout=layout)
    assert isinstance(track, AudioStream)
    track.bit_rate = min(_BITS_PER_SECOND_PER_CHANNEL, 3 * rate_hz) * channels
    return track


def write_track(container: OutputContainer, track: AudioStream, blocks: Iterable[Floats]) -> None:
    """Encode (samples, channels) blocks as the whole of a track."""
    container.start_encoding()
    position = 0
    for block in blocks:
        interleaved = np.ascontiguousarray(block, np.float32).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(interleaved, "flt", track.layout.name)
        frame.sample_rate, frame.pts = track.rate, position
        position += len(block)
        container.mux(track.encode(frame))
    container.mux(track.encode(None))


def _write_vorbis(path: Path, audio: Audio, tags: dict[str, str]) -> None:
    """PyAV's wheels lack libvorbis, and FFmpeg's own Vorbis encoder is experimental."""
    import soundfile

    with (
        opened_for_encoder(path) as raw,
        soundfile.SoundFile(
            raw, "w", audio.rate_hz, audio.channels, "VORBIS", format="OGG"
        ) as file,
    ):
        for key, value in tags.items():
            setattr(file, key, value)
        for block in audio.blocks(_BLOCK_SAMPLES):
            file.write(block)
