"""A small catalogue whose rows come from the songs' true hits, so no network can change them."""

import os
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.identity import track_id
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.metre import Metre
from drumbeam.models.descriptors.describe import played_columns
from drumbeam.models.descriptors.vectors import DIMENSIONS, unit
from tests import synth
from tests.analysed import typed_row

MARKUP = '<img src=x onerror="alert(1)">\r\n../Évil: "1/2"'


def _row(path, style, bpm, kit=0, **columns):
    song = synth.song(style, bpm=bpm)
    bar = int(np.searchsorted(song.beats_s, song.downbeats_s[:2]) @ [-1, 1])
    metre = Metre(bpm, 0.9, song.beats_s, song.downbeats_s, bar)
    known = {
        "source": str(path),
        "duration_s": song.drums.duration_s,
        "hits": song.hits,
        "has_drums": True,
        "breaks": [],
        "style": style,
        "sound_vector": unit(np.random.default_rng(kit).normal(size=DIMENSIONS)),
    }
    return known | played_columns(song.hits, metre, song.drums.duration_s) | columns


@pytest.fixture(scope="session")
def music(tmp_path_factory):
    folder = tmp_path_factory.mktemp("music")
    rock = synth.song("rock", bpm=120)
    start_s, end_s = rock.beats_s[[4, 9]]
    house = synth.song("house", bpm=126).mix(0).mono().resampled(22_050)
    rows = {
        "rock": _row(
            synth.write(folder / "rock.wma", rock.mix(0)),
            "rock",
            120,
            title="Granite",
            artist="Björk Åkesson",
            genre="Rock",
            breaks=[{"start": start_s, "end": end_s}],
        ),
        "house": _row(
            synth.write(folder / os.fsdecode(b"caf\xe9.flac"), house),
            "house",
            126,
            kit=1,
            title="basement",
            genre="Dance",
        ),
        "moved": _row(folder / "albums/Slow Train.mp3", "shuffle", 84, kit=2),
        "markup": _row(
            synth.write(folder / "markup.wav", rock.mix(0)),
            "rock",
            120,
            kit=1,
            **dict.fromkeys(["title", "artist", "genre"], MARKUP),
        ),
        "drumless": {
            "source": str(synth.write(folder / "strings.wav", rock.accompaniment)),
            "duration_s": rock.accompaniment.duration_s,
            "hits": [],
            "has_drums": False,
        },
        "failed": {
            "source": str(synth.write(folder / "<b>locked.wav", rock.mix(0))),
            "status": "failed",
            "error": "the file is <i>DRM-protected</i>",
        },
    }
    write_rows(folder / "catalogue", rows.values())
    ids = {name: track_id(row["source"]) for name, row in rows.items()}
    return SimpleNamespace(
        catalogue=folder / "catalogue", rows=rows, ids=ids, markup=MARKUP, rock=rock
    )


@pytest.fixture(scope="session")
def album(tmp_path_factory):
    """A cue sheet's tracks: one of an older analyzer, and one with articulations and no genre."""
    folder = tmp_path_factory.mktemp("album")
    samples = synth.song("rock", bpm=120).mix(0).samples[: 7 * synth.RATE_HZ]
    source = str(synth.write(folder / "album.flac", Audio(samples, synth.RATE_HZ)))
    first = typed_row("kick:x.......x....... snare:....x... closed:x.", bars=1)
    first |= {"start_s": 0.0, "genre": "Rock", "articulations": None, "analyzer": "neural@0"}
    second = typed_row("kick:x...x...x...x... clap:....x... closed:x... open:..x.", bars=2)
    second |= {"start_s": 2.0, "title": "=SUM(1)", "breaks": [{"start": 0, "end": 2}]}
    second["mix_vector"] = unit(np.ones(DIMENSIONS))
    write_rows(folder / "catalogue", (row | {"source": source} for row in (first, second)))
    ids = {"first": track_id(source, 0), "second": track_id(source, 2)}
    (folder / "catalogue/tags").mkdir()
    predictions = pa.table({"track_id": [ids["second"]], "predicted_genre": ["disco"]})
    pq.write_table(predictions, folder / "catalogue/tags/tags.parquet")
    stretch = samples[2 * synth.RATE_HZ : 6 * synth.RATE_HZ]
    return SimpleNamespace(
        catalogue=folder / "catalogue", ids=ids, second=stretch, row=second | {"source": source}
    )
