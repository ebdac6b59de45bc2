import json
import os
import struct
from pathlib import Path

import mir_eval
import numpy as np
import pytest
import soundfile
from pyrekordbox.rbxml import RekordboxXml

from drumbeam.models import analyze
from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.rows import hits_of
from drumbeam.models.catalogue.writer import write_rows
from drumbeam.models.export.encoder_delay import rekordbox_delay_s
from drumbeam.models.io.midi import read_midi
from drumbeam.pipelines.commands.cli import main
from tests import synth

BPM = 124
SONG = {"style": "house", "bpm": BPM, "duration_s": 40, "drum_break": (3, 4)}


@pytest.fixture(scope="module")
def analyzed(tmp_path_factory):
    path = tmp_path_factory.mktemp("music") / "a/Café #1 & 2.flac"
    return analyze(synth.write(path, synth.song(**SONG).mix(0), title='<"Four" & more>'))


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(rows, form, *words, code=0):
        write_rows("catalogue", rows)
        assert (
            main(["export", "catalogue", "--format", form, "--out", "out", "--json", *words])
            == code
        )
        return json.loads(capsys.readouterr().out)

    return run


def beside(row, name, **columns):
    return {"source": str(Path(row["source"]).parents[1] / name), **columns}


def written():
    return sorted(str(path.relative_to("out")) for path in Path("out").rglob("*") if path.is_file())


def with_beats(path, first_beat_s, break_s, **columns):
    beats_s = np.arange(first_beat_s, 9.9, 0.5)
    metre = {"bpm": 120, "beats": beats_s, "downbeats": beats_s[::4], "beats_per_bar": 4}
    breaks = [dict(zip(("start", "end"), break_s, strict=True))]
    return {"source": str(path), "duration_s": 10, "breaks": breaks, **metre, **columns}


def test_rekordbox_gets_the_grid_and_a_cue_at_the_break(export, analyzed):
    song = synth.song(**SONG)
    export([analyzed, beside(analyzed, "b/\udce9\x01.mp3", title="a\x00\ufffeb")], "rekordbox")

    xml = RekordboxXml("out/rekordbox.xml")
    track, silent = xml.get_tracks()
    assert (track.Name, f"/{track.Location}") == ('<"Four" & more>', analyzed["source"])
    assert (track.Kind, track.TotalTime) == ("FLAC File", 40)
    (tempo,), (cue,) = track.tempos, track.marks
    assert (tempo.Metro, tempo.Battito, track.AverageBpm) == ("4/4", 1, tempo.Bpm)
    assert tempo.Bpm == pytest.approx(BPM, abs=0.01)
    assert np.abs(song.downbeats_s[:2] - tempo.Inizio).min() <= 0.015
    assert (cue.Type, cue.Num) == ("cue", -1)
    assert cue.Start == pytest.approx(song.downbeats_s[3], abs=0.015)
    assert (silent.Name, silent.tempos) == ("a  b", [])
    assert xml.get_playlist("rekordbox").get_tracks() == [track.TrackID, silent.TrackID]


def test_an_album_in_one_file_is_one_rekordbox_track_with_a_cue_for_each_song(export):
    rows = [
        with_beats("/album.flac", 0.5, (2.5, 4.5), start_s=at, title=title, album="Both")
        for at, title in ((10.0, "Second"), (0.0, "First"))
    ]
    export([*rows, {"source": "/other.flac"}], "rekordbox", "--text", "second")
    (track,) = RekordboxXml("out/rekordbox.xml").get_tracks()
    assert (track.Name, track.TotalTime) == ("Both", 20)
    assert [tempo.Inizio for tempo in track.tempos] == [0.5, 10.5]
    cues = [("First", 0), ("Break 1", 2.5), ("Second", 10), ("Break 1", 12.5)]
    assert [(cue.Name, cue.Start) for cue in track.marks] == cues

    os.remove("out/rekordbox.xml")
    export([], "beats")
    assert written() == ["album - 01 First.beats.txt", "album - 02 Second.beats.txt"]


def test_the_encoders_delay_is_added_on_request(export, tmp_path):
    silence = Audio(np.zeros((synth.RATE_HZ // 2, 2), np.float32), synth.RATE_HZ)
    paths = [synth.write(tmp_path / name, silence) for name in ("a.flac", "b.m4a", "c.mp3")]
    rows = [with_beats(path, 1, (3, 5)) for path in [*paths, tmp_path / "gone.mp3"]]
    report = export(rows, "rekordbox", "--encoder-delay", code=3)
    tracks = RekordboxXml("out/rekordbox.xml").get_tracks()
    assert [track.tempos[0].Inizio for track in tracks] == [1, 1.023, 1.051]
    assert [track.marks[0].Start for track in tracks] == [3, 3.023, 3.051]
    assert [failure["source"] for failure in report["failures"]] == [rows[-1]["source"]]

    # With a checksum that is wrong, the header's frame is not played.
    data = bytearray(paths[-1].read_bytes())
    data[data.index(b"Info") + 154] ^= 1
    paths[-1].write_bytes(data)
    assert rekordbox_delay_s(paths[-1], "c.mp3") == pytest.approx(1105 / 44_100)


def test_beats_and_midi_come_from_the_catalogue_alone(export, analyzed):
    row = analyzed | beside(analyzed, "b/gone.mp3", articulations=None)
    rows = [row, beside(analyzed, "speech.mp3", has_drums=False)]
    assert export(rows, "beats")["skipped"] == export(rows, "midi")["skipped"] == 1
    assert written() == ["b/gone.beats.txt", "b/gone.mid"]

    starts, ends, places = mir_eval.io.load_delimited(
        "out/b/gone.beats.txt", [float, float, int], "\t"
    )
    assert starts == ends == pytest.approx(row["beats"], abs=1e-6)
    assert np.array(starts)[np.equal(places, 1)] == pytest.approx(row["downbeats"], abs=1e-6)
    notes, hits = read_midi("out/b/gone.mid"), hits_of(row)
    for drum in ("kick", "snare", "hihat"):
        assert notes.times_of(drum) == pytest.approx(hits.times_of(drum), abs=0.001)


def test_a_break_becomes_a_loop_of_whole_bars_that_states_its_tempo(export, analyzed):
    export([analyzed], "loops")
    (path,) = Path("out").iterdir()
    name, tempo = path.name.removesuffix(" bpm.wav").rsplit(" - ", 1)
    assert (name, float(tempo)) == ("Café #1 & 2 - break 1", pytest.approx(BPM, abs=0.1))
    samples, rate_hz = soundfile.read(path)
    assert len(samples) / rate_hz == pytest.approx(8 * 60 / BPM, abs=0.003)
    # The kick's attack is whole at the start, and the next bar's is not at the end.
    assert np.abs(samples[-200:]).max() < 0.1 * np.abs(samples[:1000]).max()

    log = " ".join(soundfile.info(path, verbose=True).extra_info.split())
    stated = log.partition("Beats : 8 Meter : 4/4 Tempo : ")[2].split()[0]
    assert float(stated) == pytest.approx(480 * rate_hz / len(samples), abs=0.001)
    assert f"Start : 0 End : {len(samples) - 1} " in log
    assert struct.unpack("<I", path.read_bytes()[4:8])[0] == path.stat().st_size - 8


@pytest.mark.parametrize(
    ("first_beat_s", "break_s", "start_s", "beats"),
    [
        (0.25, (1.25, 7.25), None, 8),
        (0.25, (0.75, 3.25), None, 4),
        (0.0, (0.0, 2.0), None, 4),
        (0.0, (6.0, 8.0), 2.0, 4),
    ],
    ids=["part bars", "no bar from a downbeat", "at the start", "at the end of a cue sheet"],
)
def test_a_held_bass_note_loops_without_a_click(
    export, tmp_path, first_beat_s, break_s, start_s, beats
):
    time_s = np.arange(10 * 48_000) / 48_000
    tone = 0.8 * np.cos(2 * np.pi * 55.13 * time_s, dtype=np.float32)
    path = synth.write(tmp_path / "tone.flac", Audio(tone[:, None], 48_000))
    export([with_beats(path, first_beat_s, break_s, start_s=start_s)], "loops")
    samples, rate_hz = soundfile.read(next(Path("out").glob("* - break 1 - 120 bpm.wav")))
    assert (len(samples), rate_hz) == (beats * 24_000, 48_000)
    assert np.abs(np.diff(np.tile(samples, 2))).max() < 0.025


def test_a_file_that_is_gone_or_changed_fails_alone_but_new_tags_do_no_harm(
    export, analyzed, tmp_path
):
    song = synth.song(**SONG)
    synth.write(tmp_path / "retagged.flac", song.mix(0), title="Another title")
    synth.write(tmp_path / "changed.flac", song.drums)
    names = "retagged", "changed", "gone"
    rows = [analyzed | {"source": str(tmp_path / f"{name}.flac")} for name in names]
    report = export(rows, "loops", code=3)
    assert [name.split()[0] for name in written()] == ["retagged"]
    causes = [failure["error"].split(";")[0] for failure in report["failures"]]
    assert causes == ["the sound has changed", "the file is gone"]


def test_no_link_leads_a_file_out_of_the_folder(export, tmp_path):
    for folder in ("out", "elsewhere"):
        os.mkdir(folder)
    os.symlink(tmp_path / "elsewhere", "out/a")
    rows = [with_beats(f"/music/{name}.mp3", 0, (0, 2)) for name in ("a/b/one", "two")]
    assert len(export(rows, "beats", code=3)["failures"]) == 1
    assert (os.listdir("elsewhere"), written()) == ([], ["two.beats.txt"])


@pytest.mark.parametrize("form", ["rekordbox", "midi"])
def test_a_song_is_never_taken_for_the_output(export, capsys, form):
    Path("song.mp3").write_text("music")
    assert main(["export", "catalogue", "--format", form, "--out", "song.mp3"]) == 2
    assert "song.mp3" in capsys.readouterr().err
    assert Path("song.mp3").read_text() == "music"
