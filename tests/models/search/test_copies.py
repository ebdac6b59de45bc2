import shutil

import numpy as np
import pytest

from drumbeam.models import analyze
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import UsageError
from drumbeam.models.descriptors.vectors import DIMENSIONS, unit
from drumbeam.models.search.copies import are_copies
from drumbeam.models.search.searcher import Searcher
from tests import synth

VECTORS = unit(np.random.default_rng(0).normal(size=(12, 3, DIMENSIONS)))
NEAR, OTHER_BAND = unit(VECTORS[0] + 0.4 * VECTORS[1]), np.vstack([VECTORS[0, :2], VECTORS[1, 2]])
NAMED = {"title": "Can\u2019t Wait", "artist": "Björk"}


def compared(source, vectors=VECTORS[0], **columns):
    empty = dict.fromkeys(["fingerprint", "start_s", "title", "artist", "isrc"])
    return empty | {"source": source, "duration_s": 200, "vectors": vectors.ravel()} | columns


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ({"fingerprint": "a"} | NAMED, {"fingerprint": "a", "title": "Track 3"}, True),
        ({"fingerprint": "a", "start_s": 0}, {"fingerprint": "a", "start_s": 200}, False),
        ({}, {"duration_s": 200.05}, True),
        ({}, {"duration_s": 201}, False),
        ({}, {"vectors": OTHER_BAND}, False),
        ({}, {"vectors": NEAR}, False),
        (
            NAMED,
            {"title": "can't wait", "artist": "BJORK", "vectors": NEAR, "duration_s": 202},
            True,
        ),
        (NAMED, NAMED | {"vectors": VECTORS[1]}, False),
        (NAMED, NAMED | {"duration_s": 260}, False),
        (NAMED, NAMED | {"title": "Can't Wait (instrumental)"}, False),
        ({"isrc": "GB1"}, {"isrc": "GB1", "vectors": NEAR}, True),
    ],
)
def test_what_is_a_copy(ours, theirs, expected):
    one, other = compared("/a", **ours), compared("/b", **theirs)
    assert are_copies(one, other) == are_copies(other, one) == expected


def test_many_copies_take_one_place_and_the_query_s_own_none(tmp_path):
    def row(song, copy):
        vectors = dict(zip(["rhythm_vector", "sound_vector"], VECTORS[song], strict=False))
        known = {"source": f"/{copy}/{song}", "title": f"Song {song}.", "fingerprint": f"f{song}"}
        return known | vectors | {"duration_s": 200 + song}

    write_rows(tmp_path, [row(song, copy) for song in range(6) for copy in range(8)])
    searcher = Searcher(tmp_path)
    titles = [match.title for match in searcher.similar("song 0.")]
    assert sorted(titles) == [f"Song {song}." for song in range(1, 6)]
    assert [match.title for match in searcher.similar("/3/0", n=3)] == titles[:3]
    of_all = [match.title for match in searcher.all_similar(n=3) if match.query == "/3/0"]
    assert of_all == titles[:3]
    with pytest.raises(UsageError, match="48 tracks match"):
        searcher.query("song")


def test_an_untagged_encoding_and_a_file_from_outside_are_copies_too(tmp_path):
    names = {"rock.flac": "rock", "rock.mp3": "rock", "funk.flac": "funk"}
    paths = [synth.write(tmp_path / name, synth.song(names[name]).mix(0)) for name in names]
    write_rows(tmp_path / "catalogue", map(analyze, paths))
    searcher = Searcher(tmp_path / "catalogue")
    for query in (paths[1], shutil.copy(paths[0], tmp_path / "outside.flac")):
        assert [match.source for match in searcher.similar(query)] == [str(paths[2])]
