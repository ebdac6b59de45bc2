"""The demo's dozen songs. Some come in pairs with like drums, so that a search finds something."""

from dataclasses import dataclass
from pathlib import Path

from ..audio.encode import encode
from ..audio.tags import Tags
from .song import FIRST_BEAT_S, synthesize
from .styles import STYLES

_BARS = 16
_RING_S = 1.5
_ACCOMPANIMENT_DB = -1


@dataclass(frozen=True)
class Number:
    """One song of the album."""

    title: str
    genre: str
    style: str
    bpm: float
    suffix: str
    drum_break: tuple[int, int] | None = None


ALBUM = (
    Number("Open Road", "Rock", "rock", 118, ".mp3"),
    Number("Long Way Home", "Rock", "rock", 126, ".flac"),
    Number("Three Chords", "Rock", "punk", 168, ".ogg"),
    Number("Night Bus", "Electronic", "house", 124, ".m4a"),
    Number("Warehouse", "Electronic", "house", 128, ".flac"),
    Number("Undertow", "Electronic", "dnb", 172, ".opus"),
    Number("Give the Drums Some", "Funk", "funk", 102, ".flac", drum_break=(8, 11)),
    Number("Pocket Change", "Funk", "funk", 108, ".ogg"),
    Number("Corner Store", "Hip-Hop", "hiphop", 90, ".mp3"),
    Number("Last Orders", "Blues", "shuffle", 112, ".flac"),
    Number("Blue Hour", "Jazz", "jazz", 140, ".ogg"),
    Number("Carousel", "Jazz", "waltz", 138, ".flac"),
)


def write_number(number: Number, folder: Path) -> Path:
    """Synthesize a song into a tagged file in `folder`, unless that file is there."""
    place = ALBUM.index(number) + 1
    path = folder / f"{place:02} {number.title}{number.suffix}"
    if not path.exists():
        # The song ends on the crash that would start the next phrase.
        beats = _BARS * STYLES[number.style].beats_per_bar + 0.3
        song = synthesize(
            number.style,
            bpm=number.bpm,
            duration_s=FIRST_BEAT_S + beats * 60 / number.bpm + _RING_S,
            ring_s=_RING_S,
            seed=place,
            drum_break=number.drum_break,
        )
        tags = Tags(number.title, "drumbeam", "Demo", number.genre)
        encode(path, song.mix(_ACCOMPANIMENT_DB), tags=tags)
    return path
