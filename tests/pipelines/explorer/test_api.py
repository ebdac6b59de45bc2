import csv
import io
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

import httpx
import numpy as np
import pytest
import soundfile

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.catalogue.identity import track_id
from drumbeam.models.catalogue.rows import complete_row, metre_of_row
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.io.midi import midi_bytes, read_midi
from drumbeam.models.search.lines import LINES
from drumbeam.pipelines.commands.cli import main
from tests.explorer import MAX_UPLOAD_BYTES, serving

HOUSE = "kick:x...x...x...x... snare:....x.......x... hihat:..x...x...x...x."


@contextmanager
def client_of(catalogue, **options):
    with (
        serving(catalogue, **options) as address,
        httpx.Client(base_url=address, timeout=120, trust_env=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client(music):
    with client_of(music.catalogue) as client:
        yield client


@pytest.fixture
def keys(music):
    names = {identity: name for name, identity in music.ids.items()}
    return lambda tracks: [names[track["track_id"]] for track in tracks]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", "markup house rock moved drumless"),
        ("sort=bpm", "moved markup rock house drumless"),
        ("sort=bpm&order=desc&offset=1&limit=2", "markup rock"),
        ("q=BJORK gran", "rock"),
        ("q=albums", "moved"),
        ("q=.*", ""),
        ("bpm_min=120&bpm_max=120", "markup rock"),
        ("bpm_max=100", "moved"),
        ("style=rock&genre=Rock", "rock"),
        ("genre=Polka", ""),
        ("swing=swung", "moved"),
        ("breaks=true", "rock"),
    ],
)
def test_the_table_is_searched_filtered_and_sorted(client, keys, query, expected):
    assert keys(client.get(f"/api/tracks?{query}").json()["tracks"]) == expected.split()


def test_each_count_ignores_its_own_filter_only(client):
    facets = client.get("/api/tracks?style=rock&bpm_min=100").json()["facets"]
    assert facets["styles"] == [{"name": "rock", "tracks": 2}, {"name": "house", "tracks": 1}]
    tempos = facets["tempos"]
    assert sum(tempos["counts"]) == 2
    assert tempos["counts"][(120 - tempos["start_bpm"]) // tempos["step_bpm"]] == 2


def test_a_track_and_its_summary_agree(client, music):
    address = f"/api/tracks/{music.ids['moved']}"
    track, summary = client.get(address).json(), client.get(f"{address}/summary").json()
    assert (track["name"], track["file"]) == ("Slow Train", "missing")
    assert np.shape(track["grid"]["kick"]) == (4, 3)
    for drum, cells in track["grid"].items():
        assert np.allclose(summary["grid"][drum], cells, atol=0.02)
    gone = client.get(f"{address}/audio/mix.wav")
    assert gone.status_code == 410
    assert "Slow Train.mp3" in gone.json()["detail"]


def test_any_format_is_converted_and_read_by_ranges(client, music):
    address = f"/api/tracks/{music.ids['rock']}"
    layout = client.get(f"{address}/waveform").json()
    samples = decode(music.rows["rock"]["source"]).audio.samples
    assert layout["frames"] == len(samples)
    assert len(layout["peak"]) == pytest.approx(
        len(samples) / 44_100 * layout["points_per_s"], abs=1
    )
    first = layout["data_offset"] + 4 * 100_000
    part = client.get(f"{address}/audio/mix.wav", headers={"range": f"bytes={first}-{first + 399}"})
    assert part.status_code == 206
    heard = np.frombuffer(part.content, "<i2").reshape(-1, 2) / 2**15
    assert heard == pytest.approx(samples[100_000:100_100], abs=1e-4)


def test_stems_keep_the_files_rate_and_add_up_to_it(client, music):
    address = f"/api/tracks/{music.ids['house']}"
    (drums, rate_hz), (rest, _) = (
        soundfile.read(io.BytesIO(client.get(f"{address}/download/{part}.wav").content))
        for part in ("drums", "rest")
    )
    assert rate_hz == 22_050
    mix = decode(music.rows["house"]["source"]).audio.samples[:, 0]
    assert np.abs(drums + rest - mix).max() < 1e-3
    played = soundfile.info(io.BytesIO(client.get(f"{address}/audio/drums.wav").content))
    assert (played.samplerate, played.channels, played.frames) == (44_100, 2, 2 * len(mix))


def test_midi_has_the_hits_and_a_harmless_name(client, music, tmp_path):
    response = client.get(f"/api/tracks/{music.ids['markup']}/download/drums.mid")
    name = unquote(response.headers["content-disposition"].split("UTF-8''")[1])
    assert name == "_img src=x onerror=_alert(1)__  .._Évil_ _1_2_ - drums.mid"
    (tmp_path / "drums.mid").write_bytes(response.content)
    assert len(read_midi(tmp_path / "drums.mid")) == len(music.rock.hits)


@pytest.fixture(scope="module")
def of_album(album):
    with client_of(album.catalogue) as client:
        yield client


@pytest.mark.parametrize("form", ["m3u8", "csv"])
def test_a_download_is_what_list_writes(client, music, tmp_path, form):
    out = tmp_path / f"list.{form}"
    words = ["list", str(music.catalogue), "--bpm", "0-125", "--sort", "bpm", "--out", str(out)]
    assert main(words) == 0
    response = client.get(f"/api/download/tracks.{form}?bpm_max=125&sort=bpm")
    assert response.content == out.read_bytes()
    assert len(client.get(f"/api/download/tracks.{form}?q=polka").content.splitlines()) == 1


def test_a_cue_sheets_track_is_its_own_stretch_of_the_album(of_album, album):
    address = f"/api/tracks/{album.ids['second']}"

    def sound(name):
        return soundfile.read(io.BytesIO(of_album.get(f"{address}/{name}.wav").content))[0]

    assert of_album.get(f"{address}/waveform").json()["frames"] == len(album.second)
    assert np.abs(sound("audio/mix") - album.second).max() < 1e-3
    assert np.abs(sound("download/drums") + sound("download/rest") - album.second).max() < 1e-3
    assert np.abs(sound("audio/drums") - sound("download/drums")).max() < 1e-3
    loop = sound("download/loops/1")
    # A loop starts a few milliseconds ahead of its bar.
    errors = [np.abs(loop[n : n + 999] - album.second[500:1499]).max() for n in range(500, 800)]
    assert len(loop) == 88_200
    assert min(errors) < 1e-3
    assert of_album.get(f"{address}/download/loops/2.wav").status_code == 404
    playlist = of_album.get("/api/download/tracks.m3u8?q=sum").text
    assert "start-time=2.000\n#EXTVLCOPT:stop-time=6.000" in playlist


def test_midi_is_written_with_the_articulations(of_album, album):
    data = of_album.get(f"/api/tracks/{album.ids['second']}/download/drums.mid").content
    assert data == midi_bytes(album.row["hits"], metre_of_row(complete_row(album.row)))


@pytest.mark.parametrize("line", LINES)
def test_the_sequencer_has_a_sound_for_each_line(client, line):
    assert soundfile.read(io.BytesIO(client.get(f"/api/sounds/{line}.wav").content))[0].any()


def test_predicted_genres_are_counted_and_filtered_and_tags_stay_text(of_album):
    answer = of_album.get("/api/tracks?genre=Disco").json()
    assert [track["predicted_genre"] for track in answer["tracks"]] == ["disco"]
    assert {each["name"]: each["tracks"] for each in answer["facets"]["genres"]} == {
        "Disco": 1,
        "Rock": 1,
    }
    found = of_album.get("/api/similar?pattern=kick:x...&genre=disco").json()["matches"]
    text = of_album.get("/api/download/tracks.csv?genre=disco").content.decode("utf-8-sig")
    assert [match["name"] for match in found] == ["=SUM(1)"]
    assert [row["title"] for row in csv.DictReader(io.StringIO(text))] == ["'=SUM(1)"]


def test_rows_of_older_models_are_counted_wherever_they_are_compared(of_album):
    for address in ("/api/similar?pattern=kick:x...", "/api/map"):
        assert of_album.get(address).json()["outdated"] == 1


def test_music_with_no_drums_is_searched_by_its_mix(of_album, music):
    strings = Path(music.rows["drumless"]["source"]).read_bytes()
    assert of_album.post("/api/uploads", content=strings).status_code == 422
    sent = of_album.post("/api/uploads?kind=music", content=strings).json()
    assert (sent["query"]["has_rhythm"], sent["query"]["has_mix"]) == (False, True)
    found = of_album.get("/api/similar", params={"upload": sent["upload"], "by": "mix"}).json()
    assert [match["name"] for match in found["matches"]] == ["=SUM(1)"]


def test_neighbours_come_with_their_reasons(client, music, keys):
    matches = client.get("/api/similar", params={"track": music.ids["rock"], "by": "rhythm"})
    best, *others = matches.json()["matches"]
    assert keys([best]) == ["markup"]
    assert sorted(keys(others)) == ["house", "moved"]
    assert best["reason"].startswith("Same kick, snare")
    assert best["reason"].endswith("same tempo")
    alike = client.get("/api/similar", params={"track": music.ids["house"], "by": "sound"})
    assert keys(alike.json()["matches"])[0] == "markup"
    assert "drum sound" in alike.json()["matches"][0]["reason"]


def test_search_by_pattern_and_by_upload(client, music, keys):
    def search(**parameters):
        return keys(client.get("/api/similar", params=parameters).json()["matches"])

    assert search(pattern=HOUSE, bpm=126)[0] == "house"
    assert search(pattern=HOUSE, bpm_max=100) == ["moved"]
    sent = client.post("/api/uploads", content=midi_bytes(music.rows["moved"]["hits"])).json()
    assert search(upload=sent["upload"], n=1) == ["moved"]
    sent = client.post("/api/uploads", content=Path(music.rows["rock"]["source"]).read_bytes())
    assert sent.json()["query"]["has_sound"]
    assert len(search(upload=sent.json()["upload"], by="sound")) == 4


@pytest.mark.parametrize(
    ("address", "status", "words"),
    [
        ("/api/tracks?sort=error", 400, "sort"),
        ("/api/tracks?limit=5000", 400, "limit"),
        ("/api/similar", 400, "one of track"),
        ("/api/similar?pattern=cowbell:x", 400, "cowbell"),
        ("/api/similar?pattern=kick:x...&by=sound", 400, "no sound"),
        ("/api/similar?taps=kick:soon", 400, "seconds"),
        ("/api/similar?taps=kick:0,1", 400, "two bars"),
        ("/api/download/tracks.xls", 400, "csv"),
        ("/api/similar?upload=0", 404, "forgotten"),
        ("/api/tracks/é", 404, "no such track"),
    ],
)
def test_a_wrong_call_is_explained(client, address, status, words):
    response = client.get(address)
    assert response.status_code == status
    assert words in response.json()["detail"]


def test_bad_and_large_uploads_are_refused(client):
    response = client.post("/api/uploads?name=notes.txt", content=b"not music")
    assert response.status_code == 422
    assert response.json()["detail"].startswith("notes.txt: ")
    large = bytes(MAX_UPLOAD_BYTES + 1)
    assert client.post("/api/uploads", content=large).status_code == 413
    assert client.post("/api/uploads", content=iter([large])).status_code == 413


def test_only_listed_tracks_are_served(client, music, tmp_path):
    unlisted = shutil.copy(music.rows["markup"]["source"], tmp_path)
    for name in (track_id(unlisted), unlisted, music.ids["failed"]):
        assert client.get(f"/api/tracks/{name}/audio/mix.wav").status_code == 404
    assert client.get("/api/similar", params={"track": unlisted}).status_code == 404
    assert client.get("/static/%2e%2e/app.py").status_code == 404


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "[::1]:9000", "origin": "http://[::1]:9000"}, 200),
        ({"sec-fetch-site": "same-origin"}, 200),
        ({"host": "music.example"}, 403),
        ({"host": "localhost.music.example:8808"}, 403),
        ({"host": "music.example@localhost"}, 403),
        ({"host": "192.0.2.1"}, 403),
        ({"origin": "http://localhost:3000"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
        ({"sec-fetch-site": "same-site"}, 403),
    ],
)
def test_other_hosts_and_sites_are_refused(client, headers, status):
    for address in ("/", "/api/tracks", "/static/icon.svg"):
        response = client.get(address, headers=headers)
        assert response.status_code == status
        assert "default-src 'none'" in response.headers["content-security-policy"]


def test_a_public_server_answers_to_addresses_and_named_hosts(music):
    with client_of(music.catalogue, host="0.0.0.0", allowed_hosts=["Music.example"]) as client:
        hosts = ["192.0.2.1:8808", "music.example", "other.example"]
        assert [client.get("/", headers={"host": h}).status_code for h in hosts] == [200, 200, 403]


def test_the_map_holds_the_tracks_with_drums(client, keys):
    answer = client.get("/api/map?bpm_min=100").json()
    places = dict(zip(keys(answer["points"]), answer["points"], strict=True))
    assert sorted(places) == ["house", "markup", "rock"]
    assert len(answer["others"]) == 1
    rock, twin, house = (
        (places[key]["x"], places[key]["y"]) for key in ("rock", "markup", "house")
    )
    assert rock == twin != house


def test_every_route_is_in_the_manual(client):
    manual = (Path(__file__).parents[3] / "docs/explorer.md").read_text()
    routes = client.get("/api/openapi.json").json()["paths"]
    assert [route for route in routes if route.replace("{track_id}", "ID") not in manual] == []


def test_it_follows_a_catalogue_that_changes(music, tmp_path, keys):
    write_rows(tmp_path, [])
    with client_of(tmp_path) as client:

        def state():
            totals = client.get("/api/catalogue").json()
            matches = client.get("/api/similar", params={"pattern": HOUSE}).json()["matches"]
            points = client.get("/api/map").json()["points"]
            return totals["tracks"], totals["failed"], keys(matches), sorted(keys(points))

        assert state() == (0, 0, [], [])
        write_rows(tmp_path, [music.rows["rock"], music.rows["house"]])
        assert state() == (2, 0, ["house", "rock"], ["house", "rock"])
        write_rows(tmp_path, [music.rows["failed"] | {"source": music.rows["house"]["source"]}])
        assert state() == (1, 1, ["rock"], ["rock"])
        write_rows(tmp_path, [music.rows["rock"] | {"size": 1}])
        state()
        assert client.get(f"/api/tracks/{music.ids['rock']}").json()["file"] == "changed"
