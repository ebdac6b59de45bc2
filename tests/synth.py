"""Songs with known hits and beats, and files of them in any format."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from drumbeam.models.audio.encode import encode
from drumbeam.models.audio.signal import ANALYSIS_RATE_HZ, Audio
from drumbeam.models.audio.tags import Tags
from drumbeam.models.synthesis import drums
from drumbeam.models.synthesis.song import synthesize

RATE_HZ = ANALYSIS_RATE_HZ

song = lru_cache(maxsize=32)(synthesize)


def play(hits, duration_s, kit="studio"):
    """Any hits on a kit, in stereo."""
    strokes = [(hit.time, hit.drum, hit.velocity) for hit in hits]
    return Audio(0.4 * drums.play(strokes, round(duration_s * RATE_HZ), kit), RATE_HZ)


def write(path, audio=None, *, codec=None, **tags):
    """Encode a sound, by default a rock song, in the format of the path's suffix."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    encode(path, song().mix(0) if audio is None else audio, tags=Tags(**tags), codec=codec)
    return path


def write_dataset(folder, songs):
    """Lay songs out as `drumbeam evaluate` reads them."""
    for number, each in enumerate(songs):
        home = Path(folder, f"{number:02}-{each.name}")
        write(home / "drums.flac", each.drums)
        if each.accompaniment is not None:
            write(home / "accompaniment.flac", each.accompaniment)
        (home / "hits.txt").write_text("".join(f"{h.time:.4f}\t{h.drum}\n" for h in each.hits))
        write_beats(home / "beats.txt", each)
    return Path(folder)


def write_beats(path, song):
    bars = np.searchsorted(song.downbeats_s, song.beats_s, side="right")
    positions = np.arange(len(bars)) - np.searchsorted(bars, bars) + 1
    beats = zip(song.beats_s, positions, strict=True)
    path.write_text("".join(f"{time:.4f}\t{at}\n" for time, at in beats))


def write_records(folder, songs):
    """Lay songs out as finished records, each with its beat file."""
    for each in songs:
        write_beats(
            write(Path(folder, f"{each.name}.flac"), each.mix(0)).with_suffix(".beats"), each
        )
    return Path(folder)
