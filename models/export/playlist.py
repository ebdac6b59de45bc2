"""Write search results as an M3U playlist."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import quote

from ..io.storage import is_url
from ..search.searcher import Match


def playlist_lines(matches: Iterable[Match]) -> Iterator[str]:
    """The lines of an extended M3U playlist, which lists each track once."""
    yield "#EXTM3U"
    listed = set()
    for match in matches:
        if match.track_id not in listed:
            listed.add(match.track_id)
            seconds = -1 if match.duration_s is None else round(match.duration_s)
            yield f"#EXTINF:{seconds},{''.join(c if c.isprintable() else ' ' for c in match.label)}"
            yield _location(match.path)


def _location(path: str) -> str:
    """A line break in a name would add an entry, and players expect UTF-8. A URI holds any name."""
    if path.isprintable() and path == path.strip():
        return path
    return quote(path, ":/", errors="surrogateescape") if is_url(path) else Path(path).as_uri()
