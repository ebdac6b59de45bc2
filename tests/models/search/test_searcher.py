import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from drumbeam.models.catalogue.analyzer import hits_analyzer, rhythm_analyzer
from drumbeam.models.catalogue.compaction import compact
from drumbeam.models.catalogue.identity import track_id
from drumbeam.models.catalogue.ledger import Ledger
from drumbeam.models.catalogue.shards import ShardFolder
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.core.errors import UsageError
from drumbeam.models.descriptors.vectors import unit, vectors_version
from drumbeam.models.search import following, index_folder, segment
from drumbeam.models.search.query import Query
from drumbeam.models.search.searcher import Searcher
from drumbeam.models.transcription.neural import NeuralTranscriber

COUNT = 600
VECTORS = unit(np.random.default_rng(0).standard_normal((COUNT + 100, 2, 64)))
GENRES = ["Hip-Hop", "hip hop", "Rock; Pop", "Drum & Bass", None]


def row(number, vector=None, **columns):
    rhythm, sound = VECTORS[number if vector is None else vector]
    return {
        "source": f"/music/{number}.mp3",
        "bpm": 60 + number % 120,
        "genre": GENRES[number % 5],
        "style": "waltz" if number % 100 == 0 else "rock",
        "rhythm_vector": rhythm,
        "sound_vector": sound,
    } | columns


def numbers(matches):
    return [int(match.source[7:-4]) for match in matches]


def nearest(number, among, by="both", n=10):
    cosines = np.einsum("rhd,hd->rh", VECTORS, VECTORS[number])
    scores = cosines @ {"rhythm": [1, 0], "sound": [0, 1], "both": [0.5, 0.5]}[by]
    return sorted(set(among) - {number}, key=lambda other: -scores[other])[:n]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    for start in range(0, COUNT, 100):
        write_rows(folder, map(row, range(start, start + 100)))
    write_rows(folder, [{"source": "/music/quiet.mp3", "has_drums": False, "title": "Nocturne"}])
    return folder


@pytest.fixture
def large(template, tmp_path, monkeypatch):
    """A catalogue that counts as large, so that Faiss searches it."""
    for module in (segment, following):
        monkeypatch.setattr(module, "EXACT_ROWS", 150)
    return shutil.copytree(template, tmp_path / "large")


@pytest.fixture(params=["small", "large"])
def catalogue(request, template, tmp_path):
    if request.param == "large":
        return request.getfixturevalue("large")
    return shutil.copytree(template, tmp_path / "small")


@pytest.mark.parametrize("by", ["rhythm", "sound", "both"])
def test_finds_the_exact_nearest_but_not_the_track_itself(catalogue, by):
    matches = Searcher(catalogue).similar("/music/7.mp3", by=by)
    assert numbers(matches) == nearest(7, range(COUNT), by)
    assert [match.rank for match in matches] == list(range(1, 11))
    best = matches[0]
    rhythm, sound = np.einsum("hd,hd->h", VECTORS[7], VECTORS[numbers(matches)[0]])
    expected = {"rhythm": rhythm, "sound": sound, "both": (rhythm + sound) / 2}[by]
    assert (best.rhythm_score, best.sound_score, best.score) == pytest.approx(
        (rhythm, sound, expected), abs=1e-5
    )


@pytest.mark.parametrize(
    ("filters", "passes"),
    [
        ({"bpm": (100, 101)}, lambda k: 40 <= k % 120 <= 41),
        ({"bpm": (None, 130)}, lambda k: k % 120 <= 70),
        ({"genre": "HIPHOP"}, lambda k: k % 5 < 2),
        ({"genre": ["pop", "drum'n'bass"]}, lambda k: k % 5 in (2, 3)),
        ({"style": "Waltz", "bpm": (100, None)}, lambda k: k % 100 == 0 and k % 120 >= 40),
        ({"style": "polka"}, lambda k: False),
    ],
)
def test_filters_still_give_the_best_n(catalogue, filters, passes):
    matches = Searcher(catalogue).similar("/music/7.mp3", **filters)
    assert numbers(matches) == nearest(7, filter(passes, range(COUNT)))


def test_tracks_with_no_drums_are_neither_results_nor_queries(catalogue):
    searcher = Searcher(catalogue)
    assert len(searcher) == COUNT
    assert len(searcher.similar("/music/7.mp3", n=10**9)) == COUNT - 1
    with pytest.raises(UsageError, match="has no drums"):
        searcher.similar("nocturne")


def test_all_lists_the_neighbours_of_every_track(catalogue):
    matches = list(Searcher(catalogue).all_similar(n=2, genre="hiphop"))
    assert len(matches) == 2 * COUNT
    for number in (0, 3, 599):
        own = [match for match in matches if match.query == f"/music/{number}.mp3"]
        assert numbers(own) == nearest(number, (k for k in range(COUNT) if k % 5 < 2), n=2)


def test_follows_added_changed_and_removed_rows(catalogue):
    before = Searcher(catalogue)
    gone, changed = nearest(7, range(COUNT), n=2)
    write_rows(catalogue, [row(650, vector=7), row(changed, rhythm_vector=None, sound_vector=None)])
    assert not before.is_current()
    # As in the middle of a run, the changed track now has two rows.
    expected = [650, *nearest(7, set(range(COUNT)) - {changed}, n=9)]
    assert numbers(Searcher(catalogue).similar("/music/7.mp3")) == expected

    folder = ShardFolder(str(catalogue))
    compact(Ledger(folder, folder.shards()), lambda: None, drop=[track_id(f"/music/{gone}.mp3")])
    after = Searcher(catalogue)
    assert after.is_current()
    assert numbers(after.similar("/music/7.mp3", n=9)) == [k for k in expected if k != gone]
    assert numbers(before.similar("/music/7.mp3", n=2)) == [gone, changed]


def test_a_small_change_keeps_the_large_segment_and_leaves_no_litter(large):
    Searcher(large)
    first = {path: path.stat().st_mtime_ns for path in large.glob("search/segment-*")}
    assert {path.suffix for path in first} == {".rows", ".rhythm", ".sound", ".both"}
    for number in range(COUNT, COUNT + 3):
        write_rows(large, [row(number)])
        assert len(Searcher(large)) == number + 1
    assert all(path.stat().st_mtime_ns == changed for path, changed in first.items())
    assert len(list(large.glob("search/segment-*"))) == len(first) + 1


def test_an_index_that_is_up_to_date_is_not_built_again(catalogue, monkeypatch):
    Searcher(catalogue)
    monkeypatch.delattr(following, "build_segment")
    assert len(Searcher(catalogue)) == COUNT


@pytest.mark.parametrize("pattern", ["manifest.json", "*.rows", "*.both"])
@pytest.mark.parametrize("damage", ["delete", "cut", "zero"])
def test_a_damaged_index_is_built_again(large, pattern, damage):
    Searcher(large)
    (path,) = (large / "search").glob(pattern)
    data = path.read_bytes()
    path.unlink()
    if damage != "delete":
        half = data[: len(data) // 2]
        path.write_bytes(half if damage == "cut" else half.ljust(len(data), b"\0"))
    assert numbers(Searcher(large).similar("/music/7.mp3")) == nearest(7, range(COUNT))


def test_a_full_disk_loses_neither_the_answer_nor_the_old_index(large, monkeypatch):
    Searcher(large)
    files = set(large.glob("search/*"))
    write_rows(large, [row(650, vector=7)])

    def full(path, data):
        raise OSError(28, "No space left on device", path)

    monkeypatch.setattr(index_folder.LOCAL, "write", full)
    assert numbers(Searcher(large).similar("/music/7.mp3", n=1)) == [650]
    assert set(large.glob("search/*")) == files


def test_a_catalogue_that_takes_no_index_uses_the_cache_or_memory(large, tmp_path):
    # Permissions don't stop root, but a file in the folder's place does.
    (large / "search").touch()
    assert len(Searcher(large)) == COUNT
    (manifest,) = tmp_path.glob("cache/drumbeam/search/*/manifest.json")
    assert len(json.loads(manifest.read_text())["pieces"]) == 1
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert numbers(Searcher(large).similar("/music/7.mp3")) == nearest(7, range(COUNT))


def test_threads_may_build_at_once_and_share_a_searcher(large):
    with ThreadPoolExecutor(4) as pool:
        searchers = list(pool.map(Searcher, [large] * 4))
        found = list(pool.map(lambda k: searchers[k % 2].similar(f"/music/{k}.mp3"), range(16)))
    assert list(map(numbers, found)) == [nearest(k, range(COUNT)) for k in range(16)]


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    titles = ["Help", "Help Me", "Helpless (Live) [2*]", "Déjà Vu", None]
    rows = [row(k, title=title, artist=f"Band{k}") for k, title in enumerate(titles)]
    rows[4]["source"] = "/music/caf\udce9 take.wav"
    rows[0]["analyzer"], rows[1]["analyzer"] = f"neural {vectors_version()}", "neural v000000"
    write_rows(folder, rows)
    return Searcher(folder)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("help", 0),
        ("LP ME", 1),
        ("(live) [2*", 2),
        ("DE\u0301JA\u0300", 3),
        ("\u201cdeja vu\u201d", 3),
        ("band1 - help", 1),
        ("2.mp3", 2),
        ("/music/../music/3.mp3", 3),
        (track_id("/music/1.mp3"), 1),
        ("/music/caf\udce9 take.wav", 4),
        ("caf\udce9", 4),
    ],
)
def test_a_track_is_found_by_id_path_or_words(named, text, number):
    assert named.query(text).rhythm_vector == pytest.approx(VECTORS[number, 0], abs=1e-6)


def test_an_ambiguous_title_lists_the_candidates(named):
    with pytest.raises(UsageError, match=r"(?s)3 tracks match 'hel'.*Help Me.*Helpless"):
        named.query("hel")


def test_counts_the_rows_of_other_model_files(named):
    assert named.count_outdated() == 1


@pytest.mark.parametrize(
    ("hits_by", "outdated"),
    [(None, False), ("neural@1.00000000", True), ("neural@1.00000000 model=my.onnx", False)],
)
def test_rows_of_another_drum_network_bring_a_warning(tmp_path, caplog, hits_by, outdated):
    analyzer = f"{hits_by or hits_analyzer(NeuralTranscriber())} {rhythm_analyzer()}"
    write_rows(tmp_path, [row(0, analyzer=analyzer)])
    assert Searcher(tmp_path).count_outdated() == outdated
    assert ("index --refresh" in caplog.text) == outdated


def test_a_predicted_genre_passes_the_filter_from_when_it_is_written(catalogue):
    before = Searcher(catalogue)
    (catalogue / "tags").mkdir()
    ids = [track_id(f"/music/{number}.mp3") for number in (3, 4)]
    predictions = pa.table({"track_id": ids, "predicted_genre": ["jazz", "jazz"]})
    pq.write_table(predictions, catalogue / "tags/tags.parquet")
    assert not before.is_current()
    assert numbers(Searcher(catalogue).similar("/music/7.mp3", genre="Jazz")) == [4]


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ("yesterday", {}, "is no file"),
        ("", {}, "is no file"),
        ("help", {"n": 0}, "1 or more"),
        ("help", {"by": "colour"}, "choose one of"),
        ("help", {"bpm": (130, 120)}, "lower first"),
        (Query("typed", VECTORS[0, 0]), {"by": "sound"}, "has no sound"),
        (Query("short", np.ones(3)), {}, "64 finite numbers"),
    ],
)
def test_a_wrong_call_says_what_to_do(named, query, options, message):
    with pytest.raises(UsageError, match=message):
        named.similar(query, **options)


def test_an_empty_catalogue_has_no_results(tmp_path):
    write_rows(tmp_path, [])
    assert Searcher(tmp_path).similar(Query("typed", VECTORS[0, 0])) == []
    assert list(Searcher(tmp_path).all_similar()) == []


def test_a_copy_by_its_sound_alone_gets_only_a_place_that_is_left_over(tmp_path):
    def copy(number, of, **columns):
        return row(number, of, duration_s=180, mix_vector=VECTORS[of, 0], **columns)

    first, second = nearest(0, [1, 2])
    rows = [copy(0, 0), copy(first, first, fingerprint="a"), copy(second, second)]
    write_rows(tmp_path, [*rows, copy(3, 0), copy(4, first), copy(5, first, fingerprint="a")])
    searcher = Searcher(tmp_path)
    assert numbers(searcher.similar("/music/0.mp3", n=2)) == [first, second]
    assert numbers(searcher.similar("/music/0.mp3")) == [first, second, 4]
