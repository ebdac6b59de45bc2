"""Read a folder of labelled songs.

Each song is a folder with `drums.flac` and any of `accompaniment.flac`, `hits.txt`,
`articulations.txt` and `beats.txt`. The sounds may be in any audio format.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..audio.decode.file import AUDIO_SUFFIXES, decode
from ..audio.signal import Audio
from ..audio.song import LabelledSong
from ..core.arrays import padded
from ..core.errors import BadFileError, UsageError
from .labels import read_articulations, read_beats, read_hits

__all__ = ["LabelledSong", "labelled_songs", "read_beats", "read_hits"]

_LABEL_SUFFIXES = frozenset({".txt", ".tsv", ".csv", ".mid", ".midi"})
_OVERRUN_S = 2.0


def _find(folder: Path, stem: str, suffixes: frozenset[str]) -> Path | None:
    found = [p for p in folder.iterdir() if p.stem.lower() == stem and p.suffix.lower() in suffixes]
    if len(found) > 1:
        names = " and ".join(sorted(path.name for path in found))
        raise BadFileError(str(folder), f"it has both {names}; keep one")
    return found[0] if found else None


def labelled_songs(folder: str | Path) -> Iterator[LabelledSong]:
    """The songs in a folder in order of name, or the one song that it is. Each is read when due."""
    folder = Path(folder)
    if not folder.is_dir():
        raise UsageError(f"{folder}: there is no such folder")
    inner = sorted(p for p in folder.iterdir() if p.is_dir() and not p.name.startswith("."))
    drums = {each: _find(each, "drums", AUDIO_SUFFIXES) for each in [folder, *inner]}
    for each in inner:
        if not drums[each] and any(_find(each, s, _LABEL_SUFFIXES) for s in ("hits", "beats")):
            raise BadFileError(str(each), "the song has labels but no drums.flac")
    if not any(drums.values()):
        layout = "a folder for each song, with drums.flac, accompaniment.flac and hits.txt"
        raise UsageError(f"{folder}: there are no labelled songs; it should hold {layout}")
    return (_song(path) for path in drums.values() if path)


def _song(drums_path: Path) -> LabelledSong:
    folder = drums_path.parent
    hits_path = _find(folder, "hits", _LABEL_SUFFIXES)
    beats_path = _find(folder, "beats", _LABEL_SUFFIXES)
    named_path = _find(folder, "articulations", _LABEL_SUFFIXES)
    drums, rest = decode(drums_path).audio, None
    if rest_path := _find(folder, "accompaniment", AUDIO_SUFFIXES):
        rest = decode(rest_path).audio.resampled(drums.rate_hz)
        shape = (max(len(drums), len(rest)), max(drums.channels, rest.channels))
        if {drums.channels, rest.channels} - {1, shape[1]}:
            cause = f"it has {rest.channels} channels, and the drums have {drums.channels}"
            raise BadFileError(str(rest_path), cause)
        drums, rest = _stretched(drums, shape), _stretched(rest, shape)
    hits = read_hits(hits_path) if hits_path else None
    # A song with no hi-hats or cymbals has an empty file of these.
    if named_path and not named_path.read_bytes().strip():
        named_path = None
    named = read_articulations(named_path) if named_path else None
    beats_s, downbeats_s = read_beats(beats_path) if beats_path else (None, None)
    for path, times_s in (
        (hits_path, None if hits is None else hits.times_s),
        (named_path, None if named is None else named.times_s),
        (beats_path, beats_s),
    ):
        if path and not path.read_bytes().strip() and drums.samples[:].any():
            raise BadFileError(str(path), "the file is empty; export the labels again")
        if times_s is not None and times_s.max(initial=0) > 1.1 * drums.duration_s + _OVERRUN_S:
            cause = (
                f"its labels run to {times_s.max():g} s, and the song ends at "
                f"{drums.duration_s:.1f} s; give this song's times, in seconds"
            )
            raise BadFileError(str(path), cause)
    return LabelledSong(folder.resolve().name, drums, rest, hits, beats_s, downbeats_s, named)


def _stretched(audio: Audio, shape: tuple[int, int]) -> Audio:
    """With silence at the end, and a single channel repeated."""
    if audio.samples.shape == shape:
        return audio
    return Audio(np.broadcast_to(padded(audio.samples, 0, shape[0]), shape).copy(), audio.rate_hz)
