"""Name the folder of a source's stems, so that no two names mean one folder on any disk."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence

from ..audio.cue import CueTrack
from ..io.storage import is_url, join
from .request import source_digest
from .stem_folder import KIT_FOLDER, PART_NAMES, STEM_NAMES, StemTarget

OWN_FOLDER = ".drumbeam"
"""Where a job keeps its lock and its notes, inside the output folder."""

_RESERVED = {"", OWN_FOLDER, *STEM_NAMES, *PART_NAMES}
_LONGEST_BYTES = 255
_NOT_IN_A_NAME = re.compile(r'[/\\:*?"<>|]')


def folder_key(name: str) -> str:
    """Equal for names that a disk may take as one: by case, accents' form or closing dots."""
    folded = unicodedata.normalize("NFD", name).casefold()
    return "/".join(part.rstrip(". ") for part in folded.split("/"))


def _safe(name: str, suffix: str = "", *, text_only: bool) -> str:
    if folder_key(name) in _RESERVED:
        name += "_"
    data = os.fsencode(name)
    if text_only or len(data) + len(suffix) > _LONGEST_BYTES:
        name = data[: _LONGEST_BYTES - len(suffix)].decode(errors="ignore") or "_"
    return name + suffix


def unique_name(source: str, *, text_only: bool) -> str:
    """The file's name with a digest of its whole path. An object store's names are `text_only`."""
    stem = os.path.splitext(os.path.basename(source))[0]
    return _safe(stem, f"-{source_digest(source)}", text_only=text_only)


def folder_names(source: str, relative_path: str, *, text_only: bool) -> Iterator[str]:
    """Folders for `a/song.mp3`, best first: `a/song`, `a/song.mp3`, then `a/song-DIGEST`."""
    *parents, name = relative_path.split("/")
    above = [_safe(parent, text_only=text_only) for parent in parents]
    for last in (os.path.splitext(name)[0], name):
        if not above or folder_key(last) != KIT_FOLDER:
            yield "/".join([*above, _safe(last, text_only=text_only)])
    yield "/".join([*above, unique_name(source, text_only=text_only)])


def track_targets(album: StemTarget, tracks: Sequence[CueTrack]) -> list[StemTarget]:
    """A target for each of a cue sheet's tracks, such as `03 Title`, in the album's folder."""
    suffix = f"-{album.record.source}" if album.crowded else ""
    targets = []
    for place, track in enumerate(tracks):
        title = _NOT_IN_A_NAME.sub("_", track.tags.title or "Track").rstrip(". ")
        # A title may hold what the locale can't spell, as under cron.
        text = os.fsdecode(f"{tracks[0].number + place:02} {title}".encode(errors="replace"))
        folder = join(album.folder, _safe(text, suffix, text_only=is_url(album.folder)))
        record = album.record._replace(track=f"{place + 1}of{len(tracks)}")
        targets.append(StemTarget(album.source, folder, record))
    return targets
