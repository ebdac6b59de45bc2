import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core import arrays
from drumbeam.models.evaluation.dataset import labelled_songs
from drumbeam.models.evaluation.protocol import evaluate_separation
from drumbeam.models.evaluation.scores import separation_scores
from drumbeam.models.separation import band_masks, low_band, low_network
from drumbeam.models.separation.neural import NeuralSeparator
from drumbeam.models.transcription.recording import Recording
from tests import synth


def noise(length, channels, rate_hz):
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, (length, channels))
    return Audio.from_array(samples, rate_hz)


@pytest.mark.parametrize("rate_hz", [44_100, 22_050, 96_000])
def test_it_finds_the_drums_at_any_rate(rate_hz):
    drums, rest = (Audio(stem, 44_100).resampled(rate_hz).samples for stem in synth.song().stems(0))
    found = NeuralSeparator().separate(Recording(Audio(drums + rest, rate_hz)))
    assert separation_scores(found.samples, drums, rest).sdr_db > 4


@pytest.mark.parametrize(
    ("length", "channels", "rate_hz"),
    [(0, 2, 44_100), (1, 1, 192_000), (441, 2, 44_100), (3000, 1, 1000), (9000, 6, 768_000)],
)
def test_any_shape_comes_back(length, channels, rate_hz):
    found = NeuralSeparator().separate(Recording(noise(length, channels, rate_hz)))
    assert (found.samples.shape, found.rate_hz) == ((length, channels), rate_hz)
    assert np.isfinite(found.samples).all()


@pytest.mark.parametrize("rate_hz", [8000, 48_000])
def test_the_mask_is_applied_at_its_own_time(rate_hz):
    audio, mask = noise(2 * rate_hz, 2, rate_hz), np.zeros((200, 96), np.float32)
    mask[100:] = 1
    gain = np.concatenate(list(NeuralSeparator()._masked(audio, mask))) / audio.samples
    assert np.abs(gain[: round(0.95 * rate_hz)]).max() == 0
    assert np.median(gain[round(1.05 * rate_hz) :]) == pytest.approx(1)
    assert np.median(gain[round(0.995 * rate_hz)]) == pytest.approx(0.5, abs=0.05)


def test_neither_chunks_nor_the_disk_change_the_result(monkeypatch):
    recording = Recording(synth.song().mix(0))
    usual = NeuralSeparator().separate(recording).samples
    monkeypatch.setattr(band_masks, "_CHUNK_SAMPLES", 11_000)
    monkeypatch.setattr(arrays, "MEMORY_BYTES", 100_000)
    spooled = NeuralSeparator().separate(recording).samples
    assert isinstance(spooled, arrays.Spool)
    np.testing.assert_allclose(spooled[:], usual, atol=1e-5)


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 48_000])
def test_the_two_bands_add_up_to_the_whole(rate_hz, monkeypatch):
    recording = Recording(noise(2 * rate_hz, 2, rate_hz))
    recording.activations().mask[:] = 1
    monkeypatch.setattr(low_band, "low_drums", lambda wave, _: wave)
    error = NeuralSeparator().separate(recording).samples - recording.audio.samples
    assert np.square(error).mean() < 1e-4 * np.square(recording.audio.samples).mean()


def test_the_low_network_beats_the_mask_and_leaves_no_seams(monkeypatch):
    drums, rest = (Audio(stem, 44_100).mono() for stem in synth.song().stems(0))
    recording = Recording(Audio(drums.samples + rest.samples, 44_100))
    wanted, mix = (audio.resampled(low_network.LOW_RATE_HZ) for audio in (drums, recording.audio))
    masked = np.concatenate(list(NeuralSeparator()._masked(mix, recording.activations().mask)))
    heard = low_network.low_drums(mix.samples, recording.spectrogram)
    assert np.square(heard - wanted.samples).sum() < np.square(masked - wanted.samples).sum()
    monkeypatch.setattr(low_network, "_CHUNK_FRAMES", 236)
    cut = low_network.low_drums(mix.samples, recording.spectrogram)
    np.testing.assert_allclose(cut, heard, atol=1e-4)


def test_contrast_leaves_less_of_the_rest_in_the_lows():
    drums, rest = (Audio(stem, 44_100).resampled(1000).samples for stem in synth.song().stems(0))
    recording = Recording(synth.song().mix(0))
    plain, sharp = (
        separation_scores(
            NeuralSeparator(contrast).separate(recording).resampled(1000).samples, drums, rest
        )
        for contrast in (1, 3)
    )
    assert sharp.sir_db > plain.sir_db + 1


def test_direction_keeps_a_panned_instrument_out_of_the_drums():
    drums, rest = synth.song().stems(0)
    drums, rest = drums[:, :1] * [1, 1], rest[:, :1] * [1.4, 0.1]
    recording = Recording(Audio.from_array(drums + rest, 44_100))
    plain, spatial = (
        separation_scores(
            NeuralSeparator(spatial=on).separate(recording).samples, drums, rest
        ).sdr_db
        for on in (False, True)
    )
    assert spatial > plain + 2


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (1, -1), (0, 0)])
def test_channels_with_one_content_keep_their_proportion(gains):
    mono = synth.song().mix(0).samples[:, :1]
    found = NeuralSeparator().separate(Recording(Audio.from_array(mono * gains, 44_100))).samples
    np.testing.assert_allclose(found, found[:, :1] * gains, atol=1e-4)
    assert found.any() == any(gains)


def test_the_reference_songs_keep_their_score(reference_songs):
    (result,) = evaluate_separation(NeuralSeparator(), labelled_songs(reference_songs), [0])
    assert result.scores.sdr_db >= 9.7
