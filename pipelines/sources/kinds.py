"""Tell music from the other things that a collection holds."""

import os
import re

from ...models.audio.formats import AUDIO_SUFFIXES, SIGNATURE_BYTES, starts_like_audio
from ...models.io.storage import is_url

_LIST_SUFFIXES = {".m3u", ".m3u8", ".pls", ".xspf", ".wpl", ".zpl", ".asx", ".txt", ".lst", ".list"}
_COMPANION = re.compile(
    r"\.(jpe?g|png|gif|bmp|webp|tiff?|heic|avif|cue|toc|log|nfo|sfv|md5|sha\d*|ffp|st5|par2|accurip"
    r"|lrc|srt|cdg|pdf|rtf|docx?|html?|xml|json|ya?ml|[ct]sv|md|ini|db|url|asd|reapeaks|sfk|pkf"
    r"|midi?|parquet|torrent|ifo|bup|itl|itc2?|ds_store|nomedia|directory)"
)
# These start like the files that they correct, and hold no sound of their own.
_CORRECTION_SUFFIXES = {".wvc", ".ofc"}
# Source code has these too.
_SHARED_SUFFIXES = {".ts", ".mts"}
_UNFINISHED_SUFFIXES = {".part", ".partial", ".crdownload", ".download", ".tmp", ".!qb", ".!ut"}
_SYSTEM_FOLDER = re.compile(
    r"\.AppleDouble|__MACOSX|@eaDir|\.@__thumb|[#@][Rr]ecycle|\$RECYCLE\.BIN|\.Trash(es|-\d+)?"
    r"|System Volume Information|lost\+found|[.#]snapshots?|\.zfs|\.stversions|\.git"
    r"|\.Spotlight-V100|\.fseventsd|\.TemporaryItems"
)


def _suffix(name: str) -> str:
    dot = name.rfind(".")
    return name[dot:].lower() if dot >= 0 else ""


def _starts_like_music(path: str) -> bool:
    if is_url(path) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb", buffering=0) as file:
            return starts_like_audio(file.read(SIGNATURE_BYTES))
    except OSError:
        return False


def is_system_folder(name: str) -> bool:
    """Whether a folder is a bin, a snapshot or an index. Other dotted names may be albums."""
    return _SYSTEM_FOLDER.fullmatch(name) is not None


def is_list(path: str) -> bool:
    return _suffix(path) in _LIST_SUFFIXES and not _starts_like_music(path)


def is_sheet(name: str) -> bool:
    return name[-4:].lower() == ".cue" and not name.startswith("._")


def is_companion(path: str) -> bool:
    """Whether a file is a cover, a cue sheet or the like, as a shell's `*` brings along."""
    name = os.path.basename(path)
    suffix = _suffix(name)
    if name.startswith("._") or suffix in _CORRECTION_SUFFIXES:
        return True
    beside_music = suffix in (".zip", ".rar", ".7z") or _COMPANION.fullmatch(suffix) is not None
    return beside_music and not _starts_like_music(path)


def is_music(name: str, path: str) -> bool:
    """Whether to take a file that was found in a folder. An unknown extension costs one read."""
    suffix = _suffix(name)
    if suffix in AUDIO_SUFFIXES and not name.startswith("._"):
        return suffix not in _SHARED_SUFFIXES or is_url(path) or _starts_like_music(path)
    return not (_is_known(name) or suffix in _UNFINISHED_SUFFIXES) and _starts_like_music(path)


def _is_known(name: str) -> bool:
    suffix = _suffix(name)
    listed = suffix in _LIST_SUFFIXES or suffix in _CORRECTION_SUFFIXES
    return listed or name.startswith("._") or _COMPANION.fullmatch(suffix) is not None


def is_passed_over(name: str) -> bool:
    """Whether a file that is not music deserves a word: an archive, say, but not a cover."""
    return bool(name) and not name.startswith(".") and not _is_known(name)
