from itertools import pairwise

import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.audio.spectrogram import band_spectrogram
from drumbeam.models.core.hits import ARTICULATIONS, DRUMS, HIHAT
from drumbeam.models.training.drums import audibility, mixing
from drumbeam.models.training.drums.bank import (
    CLIP_FRAMES,
    ROOT,
    WAVE,
    Bank,
    stored_form,
    targets_of,
)
from tests import synth


@pytest.fixture(scope="module")
def stems():
    return [Audio(stem, 44_100).mono().samples for stem in synth.song().stems(0)]


@pytest.fixture(scope="module")
def bank(stems):
    drums, band = (stored_form(stem / stem.std())[:CLIP_FRAMES] for stem in stems)
    drums = np.hstack([drums, targets_of(synth.song().hits, CLIP_FRAMES)])
    return Bank({"drums": drums[None], "band": band[None]}, np.array([120]))


def test_stored_clips_mix_as_their_sounds_do(stems):
    def sound(stem):
        columns = stored_form(stem)[: mixing.FRAMES].astype(np.float32)
        return mixing._Sound(columns[:, ROOT] ** 4, np.fft.rfft(columns[:, WAVE].ravel()))

    power = mixing._mixed(*map(sound, stems), np.random.default_rng(0))[0][5:-5]
    true = band_spectrogram(Audio(sum(stems), 44_100))[5 : mixing.FRAMES - 5]
    assert np.abs(power - true)[:, :28].sum() < 0.005 * true[:, :28].sum()
    assert power[:, 28:].sum() == pytest.approx(true[:, 28:].sum(), rel=0.05)


def test_every_example_is_finite_and_its_targets_agree(bank):
    batch = mixing.draw_batch(bank, np.random.default_rng(0), 60)
    assert all(np.isfinite(column).all() for column in batch)
    assert batch.power.min() >= 0 and 0 <= batch.mask.min() <= batch.mask.max() <= 1
    drumless = ~batch.drum_wave.any(axis=1)
    alone = (batch.wave == batch.drum_wave).all(axis=1)
    assert drumless.any() and alone.any()
    assert not batch.onsets[drumless].any() and not batch.mask[drumless].any()
    assert batch.onsets[~drumless].any(axis=(1, 2)).all()
    assert np.median(batch.mask[alone]) > 0.99


def test_mixed_noises_are_as_rough_as_a_true_one_so_roughness_is_no_sign_of_drums():
    def roughness(power):
        steps = np.diff(np.log(power[5:395, 35:85]), axis=1)
        return steps.std(axis=0).mean()

    rng = np.random.default_rng(0)
    noises = rng.standard_normal((40, CLIP_FRAMES * 441, 1), np.float32)
    clips = np.stack([stored_form(noise) for noise in noises])
    bank = Bank({"band": clips[:20], "stem": clips[20:]}, np.array([120]))
    true = roughness(clips[0, :, ROOT].astype("f") ** 4)
    beds = [mixing._accompaniment(bank, rng, None, slice(0), None) for _ in range(12)]
    mixes = [mixing._mixed(one, other, rng)[0] for one, other in pairwise(beds)]
    for powers in ([bed.power for bed in beds], mixes):
        assert np.mean(list(map(roughness, powers))) == pytest.approx(true, rel=0.12)


@pytest.mark.parametrize(("level_db", "buried"), [(0, False), (-40, True)])
def test_a_hit_that_the_mix_buries_is_not_asked_of_the_network(level_db, buried):
    rng = np.random.default_rng(0)
    band, hat = rng.standard_normal((2, 44_100), np.float32)
    since_s = np.arange(44_100) / 44_100 - 0.5
    hat *= 10 ** (level_db / 20) * np.exp(-np.abs(since_s) / 0.05) * (since_s > 0)
    drums, mix = (band_spectrogram(Audio(x[:, None], 44_100)) for x in (hat, band + hat))
    assert (audibility.buried(drums, mix)[49:52, HIHAT] == buried).all()


def test_a_hit_in_doubt_teaches_no_articulation():
    torch = pytest.importorskip("torch", reason="needs the `train` extra")
    from drumbeam.models.training.drums.train import _articulation_loss

    strokes, logits = torch.zeros(1, 1, len(DRUMS)), torch.zeros(1, 1, len(ARTICULATIONS))
    strokes[..., HIHAT] = 1 + ARTICULATIONS.index("closed")
    assert _articulation_loss(logits, strokes, strokes.sign()) == pytest.approx(np.log(3))
    assert _articulation_loss(logits, strokes, -strokes.sign()) == 0


def test_a_clip_that_is_a_whole_mix_teaches_its_hits_but_no_mask(bank, monkeypatch):
    monkeypatch.setattr(mixing, "_DRUM_SHARES", {"coded": 1})
    bank = bank.with_clips({"coded": bank.clips["drums"]})
    batch = mixing.draw_batch(bank, np.random.default_rng(0), 20)
    drummed = batch.drum_wave.any(axis=1)
    assert (batch.mask[drummed] < 0).all() and (batch.onsets[drummed] > 0).any(axis=(1, 2)).all()
