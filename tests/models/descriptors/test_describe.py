import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.catalogue.rows import table_of
from drumbeam.models.catalogue.schema import SCHEMA
from drumbeam.models.core.hits import Hits
from drumbeam.models.core.metre import Metre
from drumbeam.models.descriptors import style
from drumbeam.models.descriptors.describe import describe_version, played_columns
from drumbeam.models.descriptors.features import descriptors_of
from drumbeam.models.descriptors.vectors import vectors_version
from drumbeam.models.weights import weights_path
from drumbeam.models.weights.archive import load_arrays, save_arrays
from tests import synth
from tests.analysed import columns_of

COLUMNS = SCHEMA.names[SCHEMA.names.index("bpm") : SCHEMA.names.index("sound_vector") + 1]
COLUMNS += ["mix_vector"]
METRE = {"bpm", "bpm_confidence", "beats", "downbeats", "beats_per_bar"}


def known(columns):
    assert set(columns) == set(COLUMNS)
    return {name for name, value in columns.items() if value is not None}


def true_columns(name):
    song = synth.song(name)
    beats_per_bar = int(np.diff(np.searchsorted(song.beats_s, song.downbeats_s))[0])
    bpm = 60 / np.diff(song.beats_s).mean()
    return played_columns(
        song.hits, Metre(bpm, 1, song.beats_s, song.downbeats_s, beats_per_bar), 8
    )


def test_fills_the_columns_in_the_form_of_the_table():
    song = synth.song()
    columns = columns_of(song.mix(0), song.hits)
    assert known(columns) >= set(COLUMNS) - {"style", "style_confidence"}
    (row,) = table_of([{"source": "/a.wav", **columns}]).to_pylist()
    for name in ("rhythm_vector", "sound_vector", "mix_vector"):
        assert np.linalg.norm(row[name]) == pytest.approx(1, abs=1e-5)


def test_music_with_no_drums_has_only_its_metre_and_its_mix():
    song = synth.song()
    assert known(columns_of(song.mix(0), Hits.of([]))) == METRE | {"mix_vector"}


def test_silence_has_nothing():
    silence = Audio.from_array(np.zeros(44_100), 44_100)
    assert known(columns_of(silence, Hits.of([]))) == set()


@pytest.mark.parametrize(
    ("played", "expected"),
    [("house", {"house", "disco"}), ("dnb", {"drum and bass"}), ("waltz", {"waltz"})],
)
def test_names_a_plain_style(played, expected):
    name, confidence = style.find_style(true_columns(played))
    assert name in expected
    assert 0.3 <= confidence <= 1


@pytest.mark.parametrize("played", ["jazz", "rock", "punk", "reggae"])
def test_the_likeliest_style_is_right_even_where_it_is_too_unsure_to_be_named(played):
    model = load_arrays(weights_path(style.WEIGHTS))
    probabilities = style.style_probabilities(descriptors_of(true_columns(played)), model)
    assert model["styles"][probabilities.argmax()] == played


def test_an_unsure_model_names_no_style_and_has_another_version(tmp_path, monkeypatch):
    before = describe_version()
    model = dict(load_arrays(weights_path(style.WEIGHTS)))
    flat = {name: model[name] / 100 for name in ("coefficients", "intercepts")}
    save_arrays(tmp_path / style.WEIGHTS, model | flat)
    monkeypatch.setenv("DRUMBEAM_MODELS", str(tmp_path))
    assert style.find_style(true_columns("house")) == (None, None)
    assert describe_version() != before
    assert vectors_version() in describe_version()
