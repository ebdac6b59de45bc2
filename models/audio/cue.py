"""Read cue sheets, which divide an album that was ripped as one file into its tracks.

A track runs from its `INDEX 01` to that of the next, as in a CD player, so a pregap belongs to
the track before it. Only a file of two tracks or more counts as divided.
"""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..core.errors import BadFileError
from ..io.textfile import decode_text
from .decode.headers import flac_blocks
from .decode.source import opened
from .tags import Tags, recoded, tags_from

_FRAMES_PER_S = 75
# Sound before the first track is a track of its own, number 0, if it is too long for a pregap.
_HIDDEN_TRACK_S = 30
_LINE = re.compile(r"(?:REM\s+)?(\w+)\s*(.*)", re.IGNORECASE)
_FILE = re.compile(r"(.*?)(\s+(WAVE?|MP3|AIFF|FLAC|APE|BINARY|MOTOROLA))?", re.IGNORECASE)
_TRACK = re.compile(r"(\d{1,4})\b\s*(\S*).*")
_INDEX = re.compile(r"(\d\d?)\s+(?:(\d\d?):(?=\d+:\d+:))?(\d{1,4}):(\d\d?)(?:([:.])(\d{1,3}))?")
_FLAC_CUE_BLOCK = 5


@dataclass(frozen=True)
class CueTrack:
    """A span of a file. `end_s` is None for a track that runs to the file's end."""

    number: int
    start_s: float
    end_s: float | None
    tags: Tags

    def tags_in(self, whole: Tags) -> Tags:
        """The track's tags, with the album's from its file's tags where the sheet has none."""
        return replace(
            self.tags,
            title=self.tags.title or f"Track {self.number:02}",
            artist=self.tags.artist or whole.artist,
            album=self.tags.album or whole.album or whole.title,
            genre=self.tags.genre or whole.genre,
            year=self.tags.year or whole.year,
        )


@dataclass
class _CueEntry:
    """A TRACK as the sheet has it. `file` is the one that holds its start."""

    number: int
    is_audio: bool
    fields: dict[str, str] = field(default_factory=dict)
    file: str = ""
    start_s: float | None = None


def sheet_tracks(data: bytes, sheet: str, names: Iterable[str]) -> dict[str, tuple[CueTrack, ...]]:
    """The tracks of each file that a cue sheet divides, by the file's name.

    `sheet` is the sheet's path, and `names` are those of the audio files beside it. A sheet with
    a file for each track divides none. One that is broken, or whose file is missing, is a
    `BadFileError`.
    """
    names = list(names)
    files = _parsed(decode_text(data, sheet), sheet)
    found: dict[str, tuple[CueTrack, ...]] = {}
    for written, tracks in files.items():
        if len(tracks) > 1:
            # The file and its sheet are often renamed together, and the FILE line is not.
            guesses = [written, Path(sheet).stem, Path(sheet).name][: 3 if len(files) == 1 else 1]
            if not (matches := next(filter(None, (_named(g, names) for g in guesses)), None)):
                cause = f"no audio file beside it is named {written!r}; correct its FILE line"
                raise BadFileError(sheet, cause)
            found |= dict.fromkeys(matches, tracks)
    return found


def embedded_tracks(path: str | Path, name: str) -> tuple[CueTrack, ...]:
    """The tracks of the cue sheet in a file's CUESHEET tag or FLAC block, if it has one."""
    from .decode.ffmpeg import checked_header

    with opened(path, name) as source:
        try:
            fields = {key: values[0] for key, values in checked_header(source)[0].items()}
        except BadFileError:
            return ()
        blocks = {
            kind: source.read_at(span.start, len(span))
            for kind, span in flac_blocks(source)
            if kind == _FLAC_CUE_BLOCK or kind == 0
        }
    if text := fields.get("cuesheet", "").strip():
        label = f"the cue sheet in {name}"
        files = _parsed(recoded({"": text})[""], label, fields)
        tracks = next(iter(files.values())) if len(files) == 1 else ()
    elif _FLAC_CUE_BLOCK in blocks and (rate_hz := int.from_bytes(blocks[0][10:13]) >> 4):
        entries = _flac_entries(blocks[_FLAC_CUE_BLOCK], rate_hz)
        tracks = _divided(entries, {}, fields, name) if entries else ()
    else:
        return ()
    return tracks if len(tracks) > 1 else ()


def _named(written: str, names: Sequence[str]) -> list[str]:
    """The names that match best: exactly, in any case, or with the suffix of a later encoding."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    def stem(name: str) -> str:
        return os.path.splitext(folded(name))[0]

    written = re.split(r"[/\\]", written)[-1]
    tests: list[Callable[[str], bool]] = [
        lambda name: name == written,
        lambda name: folded(name) == folded(written),
        lambda name: stem(name) == folded(written),
        lambda name: stem(name) == stem(written),
    ]
    return next(filter(None, (list(filter(test, names)) for test in tests)), [])


def _unquoted(text: str) -> str:
    """Rippers don't escape a quote within a title, and people forget the closing one."""
    if text.startswith('"'):
        return text[1 : text.rindex('"') or None]
    return text[1:-1] if len(text) > 1 and text[0] + text[-1] in ("''", "“”") else text


def _index(text: str) -> tuple[int, float] | None:
    """An INDEX's number and time. People also write hours, no frames, or decimals of a second."""
    if not (match := _INDEX.fullmatch(text)):
        return None
    number, hours, minutes, seconds, mark, rest = match.groups("0")
    decimal = mark == "." or len(rest) == 3
    part_s = float(f"0.{rest}") if decimal else int(rest) / _FRAMES_PER_S
    return int(number), 3600 * int(hours) + 60 * int(minutes) + int(seconds) + part_s


def _parsed(
    text: str, name: str, file_fields: Mapping[str, str] | None = None
) -> dict[str, tuple[CueTrack, ...]]:
    """The tracks of each FILE, by its name as written."""
    album: dict[str, str] = {}
    entries: list[_CueEntry] = []
    file = ""
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if not (match := _LINE.match(line := line.strip())):
            continue
        command, rest = match[1].lower(), match[2]
        if match.start(1) or command not in ("file", "track", "index"):
            (entries[-1].fields if entries else album).setdefault(command, _unquoted(rest))
        elif command == "file" and (named := _FILE.fullmatch(rest)):
            file = _unquoted(named[1])
        elif command == "track" and (track := _TRACK.fullmatch(rest)):
            entries.append(
                _CueEntry(int(track[1]), not track[2].upper().startswith(("MODE", "CDI")))
            )
        elif command == "index" and entries and (index := _index(rest)):
            if index[0] == 1 or entries[-1].start_s is None:
                entries[-1].file, entries[-1].start_s = file, index[1]
        else:
            form = "TRACK 01 AUDIO, then INDEX 01 minutes:seconds:frames"
            raise BadFileError(name, f"line {number}: can't read {line[:60]!r}; write {form}")
    if not entries:
        raise BadFileError(name, "it has no TRACK line, so it is no cue sheet")
    files: dict[str, list[_CueEntry]] = {}
    for entry in entries:
        if entry.start_s is None and entry.is_audio:
            raise BadFileError(name, f"track {entry.number} has no start; add its INDEX 01 line")
        files.setdefault(entry.file, []).append(entry)
    album["album"] = album.pop("title", "")
    return {file: _divided(each, album, file_fields or {}, name) for file, each in files.items()}


def _divided(
    entries: Sequence[_CueEntry],
    album: Mapping[str, str],
    file_fields: Mapping[str, str],
    name: str,
) -> tuple[CueTrack, ...]:
    """The audio tracks among one file's entries."""
    shared = {key: album.get(key, "") for key in ("album", "performer", "genre", "date", "year")}
    if len(entries) > 1 and entries[0].number == 1 and (entries[0].start_s or 0) >= _HIDDEN_TRACK_S:
        entries = [_CueEntry(0, True, start_s=0.0), *entries]
    timed = [(entry, entry.start_s) for entry in entries if entry.start_s is not None]
    tracks = []
    for place, (entry, start_s) in enumerate(timed):
        if not entry.is_audio:
            continue
        following, end_s = timed[place + 1] if place + 1 < len(timed) else (entry, None)
        if end_s is not None and end_s <= start_s:
            if following.is_audio:
                cause = f"track {following.number} does not start after track {entry.number}"
                raise BadFileError(name, f"{cause}; correct its INDEX 01 line")
            end_s = None
        # foobar2000 keeps a track's tags beside the sheet, as CUE_TRACK01_TITLE.
        prefix = f"cue_track{entry.number:02}_"
        own = {k.removeprefix(prefix): v for k, v in file_fields.items() if k.startswith(prefix)}
        tracks.append(
            CueTrack(entry.number, start_s, end_s, tags_from([own, entry.fields, shared]))
        )
    return tuple(tracks)


def _flac_entries(block: bytes, rate_hz: int) -> list[_CueEntry]:
    """The tracks of a CUESHEET block (RFC 9639, section 8.7). The lead-out has no index points."""
    entries = []
    at = 396
    while len(head := block[at : at + 36]) == 36:
        points = block[at + 36 : at + 36 + 12 * head[35]]
        at += 36 + 12 * head[35]
        offsets = {
            points[n + 8]: int.from_bytes(points[n : n + 8]) for n in range(0, len(points) - 11, 12)
        }
        if offsets:
            start_s = (int.from_bytes(head[:8]) + offsets.get(1, 0)) / rate_hz
            fields = {"isrc": head[9:21].rstrip(b"\0").decode("latin-1")}
            entries.append(_CueEntry(head[8], not head[21] & 0x80, fields, start_s=start_s))
    return entries
