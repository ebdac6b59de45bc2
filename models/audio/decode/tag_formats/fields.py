"""Merge all the tags of a file into one set of fields, named as in Vorbis comments.

tinytag reads ID3v2, MP4 and ASF. FFmpeg reads the rest, since it keeps the bytes of text that is
not UTF-8, and whatever tinytag fails on.
"""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO, cast

from tinytag import TinyTag, TinyTagException

from ...tags import Fields
from ..headers import flac_blocks
from ..source import Source, Window
from .ape import ape_fields
from .id3 import for_tinytag, genre_names, id3v1_fields
from .spans import tag_spans, without_leading_tags

_LARGEST_TAG_BYTES = 2**26
_VORBIS_COMMENT_BLOCK = 4
_OTHER_NAMES = {
    "title": ("name",),
    "artist": ("author",),
    "album": ("albumtitle",),
    "albumartist": ("album_artist", "album artist"),
    "genre": (),
    "date": ("year", "date_released", "date_recorded", "recorded date"),
    "tracknumber": ("track", "part_number"),
    "tracktotal": ("track_total", "totaltracks"),
    "discnumber": ("disc",),
    "disctotal": ("disc_total", "totaldiscs"),
    "composer": (),
    "comment": (),
    "lyrics": ("unsyncedlyrics",),
    "bpm": ("tbpm", "tbp", "ibpm", "tmpo", "tempo", "beatsperminute"),
    "initialkey": ("initial_key", "tkey"),
    "isrc": ("tsrc",),
    "musicbrainz_trackid": ("musicbrainz track id", "musicbrainz/track id", "ufid", "ufi"),
    "cuesheet": (),
}
_NAME_OF = {other: name for name, others in _OTHER_NAMES.items() for other in (name, *others)}
# What a tagger leaves of text that its encoding lacks, or writes when it knows nothing.
_WORTHLESS = re.compile(
    r".*\ufffd.*|[\W\d]*\?\?[\W\d]*|<?unknown( \w+)?>?|(audio ?)?track ?\d+|no (artist|title)",
    re.IGNORECASE | re.DOTALL,
)
_ID3V1_CHARACTERS = 30

_Layer = Mapping[str, Sequence[str]]


def merged_fields(source: Source, kind: str, metadata: Iterable[Mapping[str, str]]) -> Fields:
    """The best values of each field. FFmpeg found the format `kind`, and this `metadata` in it."""
    merged: Fields = {}
    for layer in _layers(source, kind, [{k: [v] for k, v in each.items()} for each in metadata]):
        for key, given in layer.items():
            key = key.lower().removeprefix("wm/")
            key = "lyrics" if key.startswith("lyrics-") else _NAME_OF.get(key, key)
            values = list(dict.fromkeys(filter(None, (v.strip("\ufeff \t\r\n") for v in given))))
            if values and (key not in merged or _is_better(key, values[0], merged[key][0])):
                merged[key] = values
    return merged


def _is_better(key: str, later: str, first: str) -> bool:
    # The first may be a copy of an ID3v1 field, or a year without its day.
    may_be_cut = len(first) == _ID3V1_CHARACTERS or key == "date"
    if may_be_cut and later != first and later.startswith(first):
        return True
    return bool(_WORTHLESS.fullmatch(first) and not _WORTHLESS.fullmatch(later))


def _layers(source: Source, kind: str, from_ffmpeg: list[_Layer]) -> Iterator[_Layer]:
    """Each tag, the most trusted first: the format's own, ID3v2, APE, RIFF's or AIFF's, ID3v1."""
    spans = tag_spans(source)

    def tags(wanted: str) -> Iterator[bytes]:
        found = (span for each, span in spans if each == wanted)
        read = (source.read_at(span.start, min(len(span), _LARGEST_TAG_BYTES)) for span in found)
        return filter(None, read)

    inner = without_leading_tags(source)
    if kind in ("mov", "asf"):
        layer = _read_by_tinytag(cast(BinaryIO, Window(inner, range(inner.size))))
        if kind == "mov" and len(layer.get("genre", "")) == 1:
            del layer["genre"]  # It may be a number, for which FFmpeg has the right name.
        yield layer
    if kind in ("mov", "asf", "ogg", "matroska") or any(
        block == _VORBIS_COMMENT_BLOCK for block, _ in flac_blocks(inner)
    ):
        yield from from_ffmpeg
    if kind in ("ape", "wv", "mpc", "mpc8", "tak"):
        yield from map(ape_fields, tags("ape"))
    yield from (_read_by_tinytag(io.BytesIO(for_tinytag(tag))) for tag in tags("id3v2"))
    yield from map(ape_fields, tags("ape"))
    for layer_of_ffmpeg in from_ffmpeg:
        # In an ID3v2 tag, FFmpeg takes the genre `80s` for number 80.
        from_id3 = any(each == "id3v2" for each, _ in spans) and kind not in ("wav", "aiff")
        yield {k: v for k, v in layer_of_ffmpeg.items() if not (from_id3 and k == "genre")}
    yield from map(id3v1_fields, tags("id3v1"))


def _read_by_tinytag(file: BinaryIO) -> dict[str, list[str]]:
    """The well-known fields. FFmpeg has the others, under names that other programs know."""
    try:
        read = TinyTag.get(file_obj=file, duration=False).as_dict()
    except (TinyTagException, OSError):
        return {}
    fields = {key: values for key, values in read.items() if isinstance(values, list)}
    for value in fields.get("xcon", []) + fields.get("xco", []):
        parts = value.replace("\ufeff", "").split("\0")
        fields.setdefault("genre", []).extend(name for part in parts for name in genre_names(part))
    for key in ("ufid", "ufi"):
        owned = (value.partition("\0") for value in fields.get(key, []))
        fields[key] = [code for owner, _, code in owned if "musicbrainz.org" in owner]
    # Beside the credit "A feat. B", Picard lists A and B, and tinytag adds them to the artist.
    artists = [name for value in fields.get("artist", []) for name in value.split("\0")]
    credits = [name for name in artists[:20] if sum(other in name for other in artists) > 2]
    fields["artist"] = credits[:1] or artists
    return {key: values for key, values in fields.items() if key in _NAME_OF}
