"""Find the tags that are attached before and after a file's sound, or in chunks of their own."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from ...formats import SIGNATURE_BYTES, starts_like_audio
from ..headers import format_behind_id3, id3_tag_bytes, iff_chunks, syncsafe
from ..source import Excerpt, Source

APE_MARK = b"APETAGEX"
_MOST_TAGS = 16
_LONGEST_PADDING_BYTES = 2**22
# FFmpeg's probe gives up before the end of a tag that is much larger.
_PROBED_BYTES = 2**18


class TagSpan(NamedTuple):
    kind: Literal["id3v1", "id3v2", "ape", "lyrics3"]
    span: range


def _leading(source: Source) -> Iterator[TagSpan]:
    at = 0
    for _ in range(_MOST_TAGS):
        head = source.read_at(at, 32)
        if size := id3_tag_bytes(head):
            yield TagSpan("id3v2", range(at, at + size))
        elif head.startswith(APE_MARK):
            size = 32 + int.from_bytes(head[12:16], "little")
            yield TagSpan("ape", range(at, at + size))
        else:
            return
        at += size


def _ending_at(source: Source, stop: int) -> TagSpan | None:
    tail = source.read_at(max(stop - 128, 0), min(stop, 128))
    if tail[-32:].startswith(APE_MARK):
        has_header = tail[-9] >> 7
        size = int.from_bytes(tail[-20:-16], "little") + 32 * has_header
        return TagSpan("ape", range(stop - size, stop))
    if tail[-10:].startswith(b"3DI\4"):
        return TagSpan("id3v2", range(stop - 20 - syncsafe(tail[-4:]), stop))
    if tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
        return TagSpan("lyrics3", range(stop - 15 - int(tail[-15:-9]), stop))
    if len(tail) == 128 and tail.startswith(b"TAG"):
        return TagSpan("id3v1", range(stop - 128, stop))
    return None


def _trailing(source: Source) -> Iterator[TagSpan]:
    stop = source.size
    for _ in range(_MOST_TAGS):
        if not (tag := _ending_at(source, stop)) or not 0 < tag.span.start < stop:
            return
        yield tag
        stop = tag.span.start


def tag_spans(source: Source) -> list[TagSpan]:
    """Every ID3 and APE tag of a file."""
    head = source.read_at(0, 28)
    starts = [body.start for name, body in iff_chunks(source) if name.lower() == b"id3 "]
    if head.startswith(b"DSD "):
        starts.append(int.from_bytes(head[20:], "little"))
    inner = [
        TagSpan("id3v2", range(at, at + id3_tag_bytes(source.read_at(at, 10)))) for at in starts
    ]
    return [tag for tag in (*_leading(source), *inner, *_trailing(source)) if tag.span]


def without_leading_tags(source: Source) -> Source:
    """The file from its container's first byte, for containers that don't expect a tag there."""
    start = max((tag.span.stop for tag in _leading(source)), default=0)
    if format_behind_id3(source, 0):
        return source
    if source.read_at(start, 8) == bytes(8):
        padded = source.read_at(start, _LONGEST_PADDING_BYTES)
        zeros = len(padded) - len(padded.lstrip(b"\0"))
        # An MP4 file starts with zeros of its own.
        start += max(padded.find(b"ftyp", zeros, zeros + 8) - 4, 0) or zeros
    known = starts_like_audio(source.read_at(start, SIGNATURE_BYTES))
    if 0 < start < source.size and (known or start > _PROBED_BYTES):
        return Excerpt(source, range(start, source.size))
    return source


def without_tags(source: Source) -> Source:
    """The file less the tags at both ends, which a decoder would take for damaged sound."""
    source = without_leading_tags(source)
    stop = min((tag.span.start for tag in _trailing(source)), default=source.size)
    # An MP4 file may end in its index, and what looks like a tag in there is none.
    if stop == source.size or source.read_at(4, 4) == b"ftyp":
        return source
    return Excerpt(source, range(stop))
