from dataclasses import replace

import numpy as np
import pytest

from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core import arrays
from drumbeam.models.core.bpm_range import BpmRange
from drumbeam.models.core.errors import BadFileError
from drumbeam.models.core.hits import DRUMS, Hit
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.scores import beat_f
from drumbeam.models.rhythm import beat_network
from drumbeam.models.rhythm.beats import beats_version, find_metre
from drumbeam.models.rhythm.beats import metre_of as decode_metre
from drumbeam.models.transcription.recording import Recording
from drumbeam.models.weights import FOLDER_VARIABLE, weights_path
from tests import synth
from tests.analysed import metre_in

RATE_HZ = synth.RATE_HZ


def metre_of(samples):
    return metre_in(Audio.from_array(samples, RATE_HZ))


def mono(song):
    return song.mix(0).mono().samples[:][:, 0]


@pytest.mark.parametrize(
    ("style", "bpm", "beats_per_bar"),
    [
        ("rock", 120, 4),
        ("rock", 72, 4),
        ("punk", 170, 4),
        ("dnb", 170, 4),
        ("house", 126, 4),
        ("shuffle", 100, 4),
        ("jazz", 150, 4),
        ("waltz", 140, 3),
    ],
)
def test_finds_the_tempo_the_beats_and_the_bars(style, bpm, beats_per_bar):
    song = synth.song(style, bpm=bpm, duration_s=14)
    metre = metre_in(song.mix(0))
    assert metre.bpm == pytest.approx(bpm, rel=0.005)
    assert metre.beats_per_bar == beats_per_bar
    assert beat_f(song.beats_s, metre.beats_s) > 0.93
    assert beat_f(song.downbeats_s, metre.downbeats_s) > 0.85
    assert np.isin(metre.downbeats_s, metre.beats_s).all()
    assert metre.beats_s[0] >= 0
    assert metre.beats_s[-1] < 14
    assert 0.5 < metre.confidence <= 1


def test_beats_are_more_exact_than_a_frame():
    song = synth.song("house", bpm=126, duration_s=14)
    found_s = metre_in(song.mix(0)).beats_s
    errors_s = np.abs(found_s[:, None] - song.beats_s).min(axis=1)
    assert np.median(errors_s) < 0.005
    assert np.diff(found_s).std() < 0.005


def test_music_with_no_drums_has_beats():
    song = synth.song("rock", bpm=120, duration_s=14)
    assert beat_f(song.beats_s, metre_in(song.accompaniment).beats_s) > 0.9


def test_follows_a_change_of_tempo_and_reports_the_longer_one():
    first, second = synth.song("rock", bpm=120, duration_s=14), synth.song("rock", bpm=144)
    cut_s = first.downbeats_s[-1]
    metre = metre_of(np.concatenate([mono(first)[: round(cut_s * RATE_HZ)], mono(second)]))
    truth_s = np.append(first.beats_s[first.beats_s < cut_s], cut_s + second.beats_s)
    assert beat_f(truth_s, metre.beats_s) > 0.93
    assert metre.bpm == pytest.approx(120, rel=0.01)


def test_long_silences_get_no_beats():
    music, silence = mono(synth.song("rock", bpm=120, duration_s=14)), np.zeros(10 * RATE_HZ)
    metre = metre_of(np.concatenate([silence, music, silence, music, silence]))
    counts, _ = np.histogram(metre.beats_s, [0, 9.9, 24.1, 33.9, 48.1, 58])
    assert counts[::2].tolist() == [0, 0, 0]
    assert counts[1::2].min() >= 26
    assert metre.bpm == pytest.approx(120, rel=0.005)


def test_rate_channels_and_gain_change_nothing():
    audio = synth.song("rock", bpm=120, duration_s=14).mix(0)
    expected = metre_in(audio)
    quiet = Audio(np.tile(audio.samples[:], 3) / 300, RATE_HZ)
    for changed in (audio.mono().resampled(8000), audio.resampled(96_000), quiet):
        metre = metre_in(changed)
        assert metre.bpm == pytest.approx(expected.bpm, abs=0.2)
        assert beat_f(expected.beats_s, metre.beats_s) > 0.97
        assert beat_f(expected.downbeats_s, metre.downbeats_s) > 0.9


@pytest.mark.parametrize("style", ["rock", "house"])
@pytest.mark.parametrize("lead_s", [0, 0.013, 0.1, 0.4, 1.7])
def test_the_first_beat_and_downbeat_are_found_after_any_silence(style, lead_s):
    song = synth.song(style, bpm=126, duration_s=14)
    music = mono(song)[round(song.beats_s[0] * RATE_HZ) :]
    metre = metre_of(np.append(np.zeros(round(lead_s * RATE_HZ)), music))
    assert metre.beats_s[0] == pytest.approx(lead_s, abs=0.02)
    assert metre.downbeats_s[0] == metre.beats_s[0]


@pytest.mark.parametrize("bpm", [110, 140, 170])
def test_five_beats_to_the_bar_keep_their_own_tempo(bpm):
    bar = [(0, "kick"), (1, "snare"), (2, "kick"), (3, "kick"), (4, "snare")]
    bar += [(eighth / 2, "hihat") for eighth in range(10)]
    hits = [Hit((5 * n + at) * 60 / bpm, drum) for n in range(10) for at, drum in bar]
    metre = metre_in(synth.play(hits, 50 * 60 / bpm))
    assert metre.bpm == pytest.approx(bpm, rel=0.005)
    assert metre.beats_per_bar == 5


def test_music_made_to_a_click_gets_one_exact_grid_through_a_breakdown():
    song = synth.song("house", bpm=123.45, duration_s=60)
    samples = mono(song).copy()
    pad = sum(np.sin(2 * np.pi * hz * np.arange(12 * RATE_HZ) / RATE_HZ) for hz in (220, 277, 330))
    samples[24 * RATE_HZ : 36 * RATE_HZ] = 0.03 * pad
    metre = metre_of(samples)
    assert metre.bpm == pytest.approx(123.45, abs=0.01)
    np.testing.assert_allclose(metre.beats_s[:120], song.beats_s[:120], atol=0.01)


def test_live_music_keeps_its_drift():
    beats_s = 0.5 * np.arange(64) + 0.06 * (1 - np.cos(np.arange(64) / 7))
    hits = [Hit(at, drum) for n, at in enumerate(beats_s) for drum in ("hihat", DRUMS[n % 2])]
    np.testing.assert_allclose(metre_in(synth.play(hits, 32)).beats_s, beats_s, atol=0.015)


@pytest.mark.parametrize(
    ("style", "bpm", "limits", "factor"),
    [
        ("rock", 120, (100, 140), 1),
        ("rock", 120, (50, 99), 1 / 2),
        ("rock", 72, (90, 180), 2),
        ("waltz", 150, (45, 60), 1 / 3),
    ],
)
def test_a_range_picks_the_level_and_the_bars_follow(style, bpm, limits, factor):
    song = synth.song(style, bpm=bpm, duration_s=14)
    spectrogram = Recording(song.mix(0)).spectrogram
    metre = find_metre(spectrogram, 14, BpmRange(*limits))
    assert metre.bpm == pytest.approx(factor * bpm, rel=0.005)
    np.testing.assert_allclose(np.diff(metre.beats_s), 60 / metre.bpm, rtol=0.03)
    np.testing.assert_allclose(np.diff(metre.downbeats_s), 4 * 60 / metre.bpm, rtol=0.03)
    assert metre.downbeats_s[0] == pytest.approx(song.downbeats_s[0], abs=0.02)


def test_doubt_between_two_levels_lowers_the_confidence_unless_a_range_settles_it():
    weights = weights_path(beat_network.WEIGHTS)
    audio = synth.song("rock", bpm=120, duration_s=14).mix(0)
    curves = beat_network.beat_curves(Recording(audio).spectrogram, weights)
    half = np.abs(beat_network.TEMPOS_BPM - 60).argmin() == np.arange(curves.tempo.shape[1])
    torn = replace(curves, tempo=0.6 * curves.tempo + 0.4 * half.astype("f"))
    sure, doubtful, settled = (
        decode_metre(each, 14, beat_network.calibration_of(weights), limits).confidence
        for each, limits in ((curves, None), (torn, None), (torn, BpmRange(85, 170)))
    )
    assert doubtful < 0.9 < min(sure, settled)


def pulseless():
    noise = np.random.default_rng(0).normal(0, 0.1, 12 * RATE_HZ)
    seconds = np.arange(len(noise)) / RATE_HZ
    return {
        "nothing": noise[:0],
        "10 ms": noise[:441],
        "silence": 0 * noise,
        "offset": 0 * noise + 0.5,
        "noise": noise,
        "rumble": np.cumsum(noise) / 300,
        "drone": sum(np.sin(2 * np.pi * hz * seconds) for hz in (110, 165, 220, 277)) / 5,
        "one click": 1.0 * (seconds == 3),
    }


@pytest.mark.parametrize(("name", "samples"), pulseless().items(), ids=list(pulseless()))
def test_sound_with_no_pulse_has_no_metre(name, samples):
    assert metre_of(samples) is None


def test_speech_has_no_metre(training_material):
    held_out = training_material / "accompaniment/voice/speech-198.opus"
    assert metre_in(decode(held_out, mono=True).audio) is None


def test_chunks_and_a_spectrogram_on_disk_change_nothing(monkeypatch):
    audio = Audio.from_array(np.tile(mono(synth.song("rock", bpm=120, duration_s=14)), 3), RATE_HZ)
    whole = metre_in(audio)
    monkeypatch.setattr(beat_network, "_CHUNK_FRAMES", 512)
    monkeypatch.setattr(arrays, "MEMORY_BYTES", 1000)
    spectrogram = Recording(audio).spectrogram
    assert isinstance(spectrogram, arrays.Spool)
    np.testing.assert_allclose(
        find_metre(spectrogram, audio.duration_s).beats_s, whole.beats_s, atol=0.003
    )


def test_reference_songs(reference_songs):
    scores = []
    for song in labelled_songs(reference_songs):
        metre = metre_in(song.mix(0))
        scores.append(
            [beat_f(song.beats_s, metre.beats_s), beat_f(song.downbeats_s, metre.downbeats_s)]
        )
    beats, downbeats = np.mean(scores, axis=0)
    assert beats >= 0.93
    assert downbeats >= 0.78


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"format_version\x12\x012", b"format_version\x12\x019", "format version is 9"),
        (b"drumbeam.model", b"anothers.model", "not a beat network"),
    ],
)
def test_another_model_file_is_refused_by_name(tmp_path, monkeypatch, old, new, cause):
    shipped, version = weights_path(beat_network.WEIGHTS), beats_version()
    (tmp_path / shipped.name).write_bytes(shipped.read_bytes().replace(old, new))
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    assert beats_version() != version
    with pytest.raises(BadFileError, match=f"beats.onnx: .*{cause}"):
        metre_of(np.zeros(100))
