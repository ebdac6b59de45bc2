"""Tell music from the other things that a collection holds."""

import os
import re

from ...models.audio.formats import AUDIO_SUFFIXES
from ...models.io.storage import is_url

_LIST_SUFFIXES = {".m3u", ".m3u8", ".txt", ".lst", ".list"}
_COMPANION = re.compile(
    r"\.(jpe?g|png|gif|bmp|webp|tiff?|heic|avif|cue|log|nfo|sfv|md5|ffp|accurip|lrc|srt|pdf|rtf"
    r"|html?|xml|json|csv|md|ini|db|url|pls|xspf|wpl|asd|reapeaks|midi?|zip|rar|7z|parquet)"
)
_UNFINISHED_SUFFIXES = {".part", ".partial", ".crdownload", ".download", ".tmp", ".!qb", ".!ut"}
_SYSTEM_FOLDER = re.compile(
    r"\.AppleDouble|__MACOSX|@eaDir|\.@__thumb|[#@][Rr]ecycle|\$RECYCLE\.BIN|\.Trash(es|-\d+)?"
    r"|System Volume Information|lost\+found|[.#]snapshots?|\.zfs|\.stversions|\.git"
    r"|\.Spotlight-V100|\.fseventsd|\.TemporaryItems"
)
_SIGNATURE = re.compile(
    rb"(RIFF|RF64)....WAVE|FORM....AIF[FC]|fLaC|OggS|ID3[\x02-\x04]|wvpk|caff|MAC "
    rb"|....ftyp(M4[AB] |mp4[12]|isom|dash)|\x30\x26\xb2\x75|\x1a\x45\xdf\xa3"
    rb"|\xff[\xfb\xfa\xf3\xf2\xf1\xf9\xe3]",
    re.DOTALL,
)


def _suffix(name: str) -> str:
    dot = name.rfind(".")
    return name[dot:].lower() if dot >= 0 else ""


def _starts_like_music(path: str) -> bool:
    if is_url(path) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb", buffering=0) as file:
            return _SIGNATURE.match(file.read(16)) is not None
    except OSError:
        return False


def is_system_folder(name: str) -> bool:
    """Whether a folder is a bin, a snapshot or an index. Other dotted names may be albums."""
    return _SYSTEM_FOLDER.fullmatch(name) is not None


def is_list(path: str) -> bool:
    return _suffix(path) in _LIST_SUFFIXES and not _starts_like_music(path)


def is_companion(path: str) -> bool:
    """Whether a file is a cover, a cue sheet or the like, as a shell's `*` brings along."""
    name = os.path.basename(path)
    return name.startswith("._") or (
        _COMPANION.fullmatch(_suffix(name)) is not None and not _starts_like_music(path)
    )


def is_music(name: str, path: str) -> bool:
    """Whether to take a file that was found in a folder. An unknown extension costs one read."""
    if name.startswith("._"):
        return False
    suffix = _suffix(name)
    if suffix in AUDIO_SUFFIXES:
        return True
    if suffix in _LIST_SUFFIXES or suffix in _UNFINISHED_SUFFIXES or _COMPANION.fullmatch(suffix):
        return False
    return _starts_like_music(path)
