"""Give a file a tempo, or all the tags of another."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from av.container import InputContainer
from av.stream import Disposition

from ...core.errors import BadFileError
from ...io.output import whole_file
from ..decode.ffmpeg import checked_header, has_video, kind_of, opened_sound
from ..decode.source import Source, opened
from ..decode.tag_formats.ape import ape_pictures
from ..decode.tag_formats.spans import tag_spans, without_leading_tags, without_tags
from ..tags import Fields, recoded
from .editor import FRONT_COVER, Editor, Picture, TagItem, UnwritableFormatError
from .id3 import Id3ChunkEditor, Id3Editor
from .mp4 import Mp4Editor
from .names import NAMES, field_of
from .vorbis import FlacEditor, OggEditor

# By FFmpeg's name for the format.
_EDITORS: dict[str, Callable[[Source], Editor]] = {
    "mp3": Id3Editor,
    "aac": Id3Editor,
    "wav": Id3ChunkEditor,
    "aiff": Id3ChunkEditor,
    "flac": FlacEditor,
    "ogg": OggEditor,
    "mov": Mp4Editor,
}
_ID3V1_FIELDS = ("title", "artist", "album", "date", "tracknumber", "genre")
# These describe the bytes of one encoding. iTunSMPB would have players cut the new one wrongly.
_OF_THE_ENCODING = re.compile(
    "itunsmpb|mllt|aspi|seek|waveformatextensible_channel_mask|encoding params"
)
# FFmpeg lists these among the tags.
_OF_THE_CONTAINER = re.compile(
    "encoder|major_brand|minor_version|compatible_brands|creation_time|gapless_playback"
    "|id3v2_priv.*|wmfsdk.*|isvbr|deviceconformancetemplate|coverart(mime)?"
)
# FFmpeg's names for ID3's picture types, or their starts.
_PICTURE_KINDS = (  # noqa: SIM905
    "Other;32x32;Other file icon;Cover (front);Cover (back);Leaflet;Media;Lead artist;Artist;"
    "Conductor;Band/Orchestra;Composer;Lyricist;Recording Location;During recording;"
    "During performance;Movie;A bright;Illustration;Band/artist;Publisher"
).split(";")


@dataclass(frozen=True)
class AllTags:
    """Everything that a file says about itself, and its main tag's items as they are stored."""

    fields: Fields
    pictures: list[Picture]
    family: str
    items: list[TagItem]


def _editor(source: Source) -> Editor:
    sound = without_tags(source)
    with opened_sound(sound, range(sound.size)) as (container, _):
        kind, name = kind_of(container), container.format.long_name
        # A copy is checked by its sound alone.
        if has_video(container):
            raise UnwritableFormatError(source.name, "tags are not written in a video")
    if kind not in _EDITORS:
        raise UnwritableFormatError(source.name, f"tags can't be written in {name}")
    if kind not in ("mp3", "aac", "flac") and without_leading_tags(source) is not source:
        raise UnwritableFormatError(source.name, "a tag of another format stands before its header")
    return _EDITORS[kind](source)


def copy_with_tempo(path: str, bpm: int, copy: Path | None) -> None:
    """Write a copy of a file with a tempo in its tags. With no `copy`, only see that it can be."""
    with opened(path, path) as source:
        editor, fields = _editor(source), {"bpm": [str(bpm)]}
        # A player that finds an ID3v2 tag no longer looks at the ID3v1 tag.
        hides_id3v1 = type(editor) is Id3Editor and editor.family != "ID3v2.2" and not editor.items
        if hides_id3v1 and any(kind == "id3v1" for kind, _ in tag_spans(source)):
            fields |= {k: v for k, v in checked_header(source)[0].items() if k in _ID3V1_FIELDS}
        editor.set(fields)
        if copy:
            editor.write(copy)


def read_all_tags(path: str | Path) -> AllTags:
    """The tags and pictures of a file in any format."""
    with opened(path, str(path)) as source:
        fields, pictures = _plain(checked_header(source)[0]), _pictures(source)
        try:
            editor = _editor(source)
        except BadFileError:
            return AllTags(fields, pictures, "", [])
    items = [item for item in editor.items if not _OF_THE_ENCODING.fullmatch(item.field)]
    return AllTags(fields, pictures, editor.family if items else "", items)


def add_all_tags(path: Path, tags: AllTags) -> None:
    """Tag a file that was just encoded, if its format has an editor."""
    with (
        suppress(UnwritableFormatError),
        whole_file(path) as tagged,
        opened(path, str(path)) as source,
    ):
        editor, fields = _editor(source), tags.fields
        if editor.adopt(tags.family, tags.items):
            # The source may have had a second tag, which says more.
            held = {item.field for item in editor.items}
            fields = {k: v for k, v in fields.items() if k in NAMES and k not in held}
        editor.set(fields)
        editor.add_pictures(tags.pictures)
        editor.write(tagged)


def _plain(found: Fields) -> Fields:
    """Fields under one name each and in Unicode, with `3/12` for a number and its total."""
    texts = {f"{n} {key}": text for key, values in found.items() for n, text in enumerate(values)}
    texts = recoded(texts)
    fields: Fields = {}
    for key, values in found.items():
        field = field_of(key.encode(errors="replace").decode())
        if not (_OF_THE_ENCODING.fullmatch(field) or _OF_THE_CONTAINER.fullmatch(field)):
            fields.setdefault(field, [texts[f"{n} {key}"] for n in range(len(values))])
    for part in ("track", "disc"):
        if (numbers := fields.get(f"{part}number")) and (total := fields.pop(f"{part}total", None)):
            numbers[0] = f"{numbers[0].partition('/')[0]}/{total[0]}"
    return fields


def _pictures(source: Source) -> list[Picture]:
    pictures: dict[bytes, Picture] = {}
    sound = without_tags(source)
    # FFmpeg finds a tag at either end of some formats, and opens others only without it.
    for each in [source] if sound is source else [source, sound]:
        with suppress(BadFileError), opened_sound(each, range(each.size)) as (container, _):
            pictures |= {picture.data: picture for picture in _attached(container)}
    for kind, span in tag_spans(source):
        if kind == "ape":
            for key, data in ape_pictures(source.read_at(span.start, len(span))):
                pictures[data] = Picture(data, FRONT_COVER if "front" in key.lower() else 0)
    return list(pictures.values())


def _attached(container: InputContainer) -> Iterator[Picture]:
    streams = [s for s in container.streams.video if s.disposition & Disposition.attached_pic]
    for packet in islice(container.demux(streams), len(streams)):
        about = packet.stream.metadata
        name = about.get("comment", "Cover (front)")
        kind = max((n for n, text in enumerate(_PICTURE_KINDS) if name.startswith(text)), default=0)
        description = about.get("title", "").encode(errors="replace").decode()
        if packet.size:
            yield Picture(bytes(packet), kind, description)
