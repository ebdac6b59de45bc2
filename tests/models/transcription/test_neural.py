from types import SimpleNamespace

import numpy as np
import pytest

from drumbeam.models import BadFileError
from drumbeam.models.audio.decode.file import decode
from drumbeam.models.audio.signal import Audio
from drumbeam.models.core.hits import (
    ARTICULATIONS,
    DRUM_OF_ARTICULATION,
    HIHAT,
    SNARE,
    THREE_DRUMS,
    Hits,
)
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.protocol import evaluate_transcription
from drumbeam.models.evaluation.scores import OPEN_CLOSED, RIDE_CRASH, count_hits
from drumbeam.models.transcription import network
from drumbeam.models.transcription.neural import NeuralTranscriber, pick_hits
from drumbeam.models.transcription.presence import Presence, drum_presence
from drumbeam.models.transcription.recording import Recording
from drumbeam.models.weights import weights_path
from tests import synth

RATE_HZ = 44_100


def analysed(samples):
    recording = Recording(Audio.from_array(samples, RATE_HZ))
    return SimpleNamespace(
        hits=NeuralTranscriber().transcribe(recording),
        spectrogram=recording.spectrogram,
        presence=drum_presence(recording.activations(), recording.duration_s),
    )


def peaks(*bumps):
    onsets = np.zeros((3000, 5), np.float32)
    for frame, values in bumps:
        onsets[frame - 1 : frame + 2, SNARE] = values
    half = np.full_like(onsets, 0.5)
    return pick_hits(network.Activations(onsets, half, None, None, None, half))


def test_a_peak_is_timed_between_frames():
    (hit,) = peaks((100, [0.3, 0.9, 0.9]))
    assert hit == (1.005, "snare", 64, pytest.approx(0.9))


def test_a_weak_peak_counts_only_among_confident_ones():
    weak = [(frame, [0.2, 0.5, 0.2]) for frame in (300, 2500)]
    sure = [(frame, [0.5, 0.95, 0.5]) for frame in (100, 150, 200, 250)]
    assert peaks(*weak, *sure).times_s.tolist() == [1, 1.5, 2, 2.5, 3]


@pytest.mark.parametrize("style", ["rock", "house"])
def test_it_transcribes_a_synthesized_song(style):
    song = synth.song(style)
    hits = analysed(song.mix(0).samples).hits
    assert count_hits(song.hits, hits).f(THREE_DRUMS) > 0.85
    errors_s = np.abs(hits.times_of("kick")[:, None] - song.hits.times_of("kick")).min(axis=1)
    assert np.median(errors_s) < 0.005


def test_each_hit_has_an_articulation_of_its_own_drum():
    hits = analysed(synth.song("jazz").mix(0).samples).hits
    assert [DRUM_OF_ARTICULATION[name] for name in hits.articulation_names] == hits.drums.tolist()
    assert "ride" in hits.articulation_names


@pytest.mark.parametrize("kit", ["pearl", "tr505"])
def test_a_held_out_kits_open_and_closed_hi_hats_are_told_apart(training_material, kit):
    names = (["closed"] * 6 + ["open", None]) * 4
    lines = [(n, f"hihat-{name}") for n, name in enumerate(names) if name]
    samples = np.zeros(12 * RATE_HZ, np.float32)
    for step, folder in lines + [(2 * n, ("kick", "snare")[n % 2]) for n in range(16)]:
        path = max((training_material / "one-shots" / kit / folder).iterdir())
        sound = decode(path, mono=True, end_s=0.6).audio.samples[:][:, 0]
        samples[round((0.25 + 0.3 * step) * RATE_HZ) :][: len(sound)] += sound / np.abs(sound).max()
    indexes = [ARTICULATIONS.index(name) for name in names if name]
    truth = Hits.from_arrays([0.25 + 0.3 * n for n, _ in lines], HIHAT, articulations=indexes)
    assert count_hits(truth, analysed(samples).hits).mean_recall(OPEN_CLOSED) > 0.85


def test_louder_hits_get_higher_velocities():
    velocities = np.tile([120, 50], 8)
    played = Hits.from_arrays(0.25 + 0.4 * np.arange(16), SNARE, velocities)
    hits = analysed(synth.play(played, 7).samples).hits
    found = hits.velocities[hits.drums == SNARE]
    assert len(found) == 16
    assert found[::2].min() > found[1::2].max() + 15


def test_the_gain_of_a_recording_changes_nothing():
    samples = synth.song().mix(0).samples
    assert count_hits(analysed(samples).hits, analysed(samples * 0.003).hits).f() == 1


@pytest.mark.parametrize(("lead_samples", "least_f"), [(441 * 2113, 1), (1_000_003, 0.97)])
def test_a_passage_gives_the_same_hits_wherever_it_lies(lead_samples, least_f):
    passage = np.tile(synth.song().mix(0).samples, (3, 1))
    before = np.resize(3 * synth.song("house").mix(0).samples, (lead_samples, 2))

    def middle(hits, start_s):
        times_s = hits.times_s - start_s
        return Hits.from_arrays(times_s, hits.drums)[(times_s > 5.1) & (times_s < 19.1)]

    alone = middle(analysed(passage).hits, 0)
    later = middle(analysed(np.concatenate([before, passage])).hits, lead_samples / RATE_HZ)
    assert len(alone) > 50
    assert count_hits(alone, later).f() >= least_f


def test_the_chunks_leave_no_seams(monkeypatch):
    spectrogram = analysed(np.tile(synth.song().mix(0).samples, (2, 1))).spectrogram
    monkeypatch.setattr(network, "_CHUNK_FRAMES", len(spectrogram))
    whole = network.activations_of(spectrogram)
    monkeypatch.setattr(network, "_CHUNK_FRAMES", 167 * network.FRAMES_PER_STEP)
    cut = network.activations_of(spectrogram)
    np.testing.assert_allclose(cut.onsets, whole.onsets, atol=1e-3)
    np.testing.assert_allclose(cut.mask, whole.mask, atol=1e-3)


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(0),
        np.zeros(441),
        np.zeros(5 * RATE_HZ),
        np.random.default_rng(0).normal(0, 0.1, 5 * RATE_HZ),
        0.5 * np.sin(np.arange(5 * RATE_HZ) / 10),
    ],
    ids=["empty", "10 ms", "silence", "noise", "tone"],
)
def test_sound_that_is_not_music_has_no_drums(samples):
    analysis = analysed(samples)
    assert analysis.hits.times_s[analysis.hits.times_s > 0.05].tolist() == []
    assert analysis.presence == Presence(False, None)


def test_music_with_no_drums_has_few_hits():
    songs = [synth.song(style, duration_s=20) for style in ("rock", "jazz", "house")]
    analyses = [analysed(song.accompaniment.samples) for song in songs]
    assert sum(len(analysis.hits) for analysis in analyses) < 5
    assert not any(analysis.presence.has_drums for analysis in analyses)


@pytest.mark.parametrize("accompaniment_db", [-6, 0, 6])
def test_the_drum_level_follows_the_mix(accompaniment_db):
    presence = analysed(synth.song().mix(accompaniment_db).samples).presence
    assert presence.has_drums
    assert presence.level_db == pytest.approx(-accompaniment_db, abs=3)


def test_a_file_that_is_not_a_drum_network_is_named(tmp_path):
    (tmp_path / "notes.onnx").write_text("not a model")
    for path in (tmp_path / "notes.onnx", weights_path("beats.onnx")):
        with pytest.raises(BadFileError, match=path.name):
            NeuralTranscriber(model=path).transcribe(Recording(synth.song().mix(0)))


def test_the_reference_songs_keep_their_score(reference_songs):
    (result,) = evaluate_transcription(NeuralTranscriber(), labelled_songs(reference_songs), [0])
    assert result.counts.f(THREE_DRUMS) >= 0.9
    assert result.counts.f() >= 0.89
    assert min(map(result.counts.mean_recall, (OPEN_CLOSED, RIDE_CRASH))) >= 0.85
