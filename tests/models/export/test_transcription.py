import csv
import io
import json

import jams
import mido
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.audio.tags import Tags
from drumbeam.models.core.errors import BadFileError
from drumbeam.models.core.hits import ARTICULATIONS, DRUM_OF_ARTICULATION, DRUMS, Hit, Hits
from drumbeam.models.core.metre import Metre
from drumbeam.models.evaluation.labels import read_articulations, read_hits
from drumbeam.models.export.transcription import FORMATS, Transcript, export
from drumbeam.models.io.midi import midi_bytes, read_midi
from drumbeam.models.search.query import Query

HITS = Hits.of(Hit(0.5 * n + 0.3, drum, 20 + 25 * n, 0.75) for n, drum in enumerate(DRUMS))


def metre_of(beats_s, downbeats, bpm=120.0, beats_per_bar=4):
    beats_s = np.array(beats_s)
    return Metre(bpm, 0.9, beats_s, beats_s[downbeats], beats_per_bar)


METRE = metre_of(0.3 + 0.5 * np.arange(6), [1, 5])
FULL = Transcript(HITS, 3.0, METRE, Tags('"Ti\ttle"', "Кино"), "neural@1")


def played(content):
    """Each note's time in seconds, and its place in beats after the bar line before it."""
    file = mido.MidiFile(file=io.BytesIO(content))
    tick = bar_start = 0
    bar_ticks = 4 * file.ticks_per_beat
    time_s, notes = 0.0, []
    for timed, message in zip(file, mido.merge_tracks(file.tracks), strict=True):
        time_s, tick = time_s + timed.time, tick + message.time
        if message.type == "time_signature":
            assert (tick - bar_start) % bar_ticks == 0
            bar_start = tick
            bar_ticks = 4 * file.ticks_per_beat * message.numerator // message.denominator
        elif message.type == "set_tempo":
            assert 10 < mido.tempo2bpm(message.tempo) < 990
        elif message.type == "note_on":
            notes.append((time_s, (tick - bar_start) % bar_ticks / file.ticks_per_beat))
    return np.array(notes).T


@pytest.mark.parametrize("suffix", [".mid", ".csv", ".tsv"])
def test_hits_come_back(tmp_path, suffix):
    export(tmp_path / f"a{suffix}", FULL)
    back = read_hits(tmp_path / f"a{suffix}")
    np.testing.assert_allclose(back.times_s, HITS.times_s, atol=5e-4)
    assert [hit[1:3] for hit in back] == [hit[1:3] for hit in HITS]


def test_midi_is_general_midi_on_channel_ten():
    messages = list(mido.MidiFile(file=io.BytesIO(midi_bytes(HITS))))
    for kind in ("note_on", "note_off"):
        notes = [(m.channel + 1, m.note) for m in messages if m.type == kind]
        assert notes == [(10, 36), (10, 38), (10, 42), (10, 45), (10, 49)]


ARTICULATED = Hits.from_arrays(
    0.25 * np.arange(10), list(DRUM_OF_ARTICULATION.values()), articulations=np.arange(10)
)


def test_each_articulation_has_its_general_midi_note():
    messages = mido.MidiFile(file=io.BytesIO(midi_bytes(ARTICULATED)))
    notes = [message.note for message in messages if message.type == "note_on"]
    assert dict(zip(ARTICULATIONS, notes, strict=True)) == {
        "kick": 36,
        "snare": 38,
        "cross-stick": 37,
        "clap": 39,
        "tom": 45,
        "closed": 42,
        "open": 46,
        "pedal": 44,
        "ride": 51,
        "crash": 49,
    }


def test_articulations_reach_every_format_after_the_columns_that_were_there(tmp_path):
    plain = Hits.from_arrays(ARTICULATED.times_s, ARTICULATED.drums)
    for suffix in FORMATS:
        old, new = tmp_path / f"old{suffix}", tmp_path / f"new{suffix}"
        export(old, Transcript(plain, 3.0, METRE))
        export(new, Transcript(ARTICULATED, 3.0, METRE))
        assert old.read_bytes() != new.read_bytes()
    for suffix in (".mid", ".csv", ".tsv"):
        back = read_articulations(tmp_path / f"new{suffix}")
        assert back.articulation_names == list(ARTICULATIONS)
        assert read_hits(tmp_path / f"new{suffix}").drums.tolist() == plain.drums.tolist()
    for suffix in (".csv", ".tsv"):
        old, new = ((tmp_path / f"{n}{suffix}").read_text().splitlines() for n in ("old", "new"))
        assert all(map(str.startswith, new, old))
    hits = json.loads((tmp_path / "new.json").read_text())["hits"]
    assert [hit["articulation"] for hit in hits] == list(ARTICULATIONS)


@pytest.mark.parametrize("with_metre", [False, True])
def test_midi_stays_in_time_for_an_hour(with_metre):
    rng = np.random.default_rng(0)
    beats_s = np.cumsum(rng.uniform(0.9, 1.1, 3600))
    hits = Hits.from_arrays(rng.uniform(0, 3700, 200), 0)
    metre = metre_of(beats_s, slice(0, None, 4), bpm=60.0) if with_metre else None
    np.testing.assert_allclose(played(midi_bytes(hits, metre))[0], hits.times_s, atol=7e-4)


@given(
    first_s=st.floats(0.02, 40),
    pickup=st.integers(0, 3),
    bars=st.lists(st.sampled_from([2, 3, 4, 5]), min_size=1, max_size=6),
    gap_s=st.sampled_from([0, 0.3, 7.7, 100]),
    bpm=st.floats(50, 220),
)
def test_downbeats_land_on_bar_lines(first_s, pickup, bars, gap_s, bpm):
    downbeats = pickup + np.cumsum([0, *bars])
    beats_s = first_s + np.arange(downbeats[-1] + 2) * 60 / bpm
    beats_s[downbeats[1] :] += gap_s
    metre = metre_of(beats_s, downbeats, bpm)
    times_s, places = played(midi_bytes(Hits.from_arrays(beats_s, 0), metre))
    np.testing.assert_allclose(times_s, beats_s, atol=1e-3)
    assert not places[downbeats].any()
    assert not (places[pickup:] % 1).any()
    np.testing.assert_array_equal(places[downbeats + 1], 1)


def test_a_beat_at_the_very_start_begins_the_first_bar():
    metre = metre_of(0.01 + 0.5 * np.arange(7), [0, 3, 6], beats_per_bar=3)
    times_s, places = played(midi_bytes(Hits.from_arrays(metre.beats_s, 0), metre))
    np.testing.assert_allclose(times_s, metre.beats_s, atol=1e-3)
    np.testing.assert_allclose(places, [0, 1, 2, 0, 1, 2, 0], atol=0.025)


def test_a_broken_midi_file_is_named(tmp_path):
    (tmp_path / "a.mid").write_bytes(midi_bytes(HITS)[:-9])
    with pytest.raises(BadFileError, match=r"a\.mid: the MIDI file can't be read"):
        read_midi(tmp_path / "a.mid")


@pytest.mark.parametrize("counted", [False, True])
def test_midi_chunks_of_unknown_kinds_are_skipped(tmp_path, counted):
    plain, other = midi_bytes(HITS), b"XFIH\0\0\0\4MTrk"
    head = plain[:11] + bytes([plain[11] + 2 * counted]) + plain[12:14]
    (tmp_path / "a.mid").write_bytes(head + other + plain[14:] + other)
    np.testing.assert_allclose(read_midi(tmp_path / "a.mid").times_s, HITS.times_s, atol=1e-3)
    assert Query.from_file(tmp_path / "a.mid").bpm == pytest.approx(120)


def test_csv_and_json(tmp_path):
    export(tmp_path / "a.csv", FULL)
    export(tmp_path / "a.JSON", FULL)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert rows[1] == {"time": "0.800", "drum": "snare", "velocity": "45", "confidence": "0.750"}
    document = json.loads((tmp_path / "a.JSON").read_text())
    assert document["hits"][1] == {"time": 0.8, "drum": "snare", "velocity": 45, "confidence": 0.75}
    assert (document["bpm"], document["downbeats"], document["artist"]) == (120, [0.8, 2.8], "Кино")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jams_is_valid(tmp_path):
    export(tmp_path / "a.jams", FULL)
    drums, beats, tempo = jams.load(str(tmp_path / "a.jams"), validate=True).annotations
    assert [each.value for each in drums.data] == list(DRUMS)
    assert drums.sandbox.velocities == HITS.velocities.tolist()
    assert [each.value for each in beats.data] == [4, 1, 2, 3, 4, 1]
    assert tempo.data[0].value == 120


@pytest.mark.parametrize("suffix", FORMATS)
def test_no_hits_and_no_metre(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    export(path, Transcript(Hits.of([]), 0.01))
    if suffix == ".json":
        assert json.loads(path.read_text())["bpm"] is None
    elif suffix == ".jams":
        assert len(jams.load(str(path)).annotations[0].data) == 0
    else:
        assert len(read_hits(path)) == 0
