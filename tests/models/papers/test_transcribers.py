"""What holds for every one of the papers' transcribers."""

from dataclasses import replace

import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core import arrays
from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import THREE_DRUMS, Hit, Hits
from drumbeam.models.evaluation.scores import count_hits
from drumbeam.models.methods.tables import TRANSCRIBERS
from drumbeam.models.papers.barry.psa import unmixed
from drumbeam.models.papers.gillet_richard.classifiers import fuse
from drumbeam.models.transcription.method import Analysis, OnsetFeatures
from drumbeam.models.transcription.recording import Recording
from tests import synth

NAMES = ("svm", "nmf", "template", "psa")
PATTERN = ("kick", "hihat", "snare", "hihat") * 3
BEAT = Hits.of(
    Hit(0.1 + 0.25 * step, drum, 85 if step == 4 else 120) for step, drum in enumerate(PATTERN)
)


def transcribe(name, audio, **parameters):
    return TRANSCRIBERS.create(name, **parameters).transcribe(Recording(audio))


def drums_of(name):
    return THREE_DRUMS[:2] if name == "template" else THREE_DRUMS


@pytest.fixture(scope="module")
def beat():
    return synth.play(BEAT, 3.2)


@pytest.fixture(scope="module", params=NAMES)
def transcribed(request, beat):
    return request.param, transcribe(request.param, beat)


def test_a_plain_beat_is_found_on_time(transcribed):
    name, hits = transcribed
    counts = count_hits(BEAT, hits)
    assert counts.recall(drums_of(name)) == 1
    assert counts.f(drums_of(name)) >= 0.75
    errors_s = np.abs(hits.times_of("snare")[:, None] - BEAT.times_of("snare")).min(axis=0)
    assert errors_s.max() < 0.015


def test_a_softer_hit_has_a_lower_velocity(transcribed):
    _, hits = transcribed
    kicks = hits[hits.drums == 0]
    nearest = np.abs(kicks.times_s[:, None] - BEAT.times_of("kick")).argmin(axis=0)
    first, soft, last = kicks.velocities[nearest]
    assert soft + 10 < min(first, last)
    assert kicks.confidences[nearest[0]] > 0.5


def test_the_same_hits_come_again_from_a_sound_held_on_disk(transcribed, beat, monkeypatch):
    name, hits = transcribed
    monkeypatch.setattr(arrays, "MEMORY_BYTES", 1000)
    spooled = Audio(arrays.collect(beat.blocks(), beat.channels), beat.rate_hz)
    assert isinstance(spooled.samples, arrays.Spool)
    assert list(transcribe(name, spooled)) == list(hits)


def test_rate_channels_gain_and_polarity_do_not_matter(transcribed, beat):
    name, hits = transcribed
    samples = np.tile(beat.mono().resampled(48_000).samples * -0.05, 6)
    assert count_hits(hits, transcribe(name, Audio(samples, 48_000))).f() >= 0.9


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("length", [0, 1, 441, 30_000])
def test_silence_has_no_hits(name, length):
    assert len(transcribe(name, Audio(np.zeros((length, 2), np.float32), 44_100))) == 0


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rate_hz", [8000, 96_000])
def test_ten_milliseconds_give_no_hit_outside_them(name, rate_hz):
    noise = np.random.default_rng(0).uniform(-1, 1, (rate_hz // 100, 2))
    hits = transcribe(name, Audio.from_array(noise, rate_hz))
    assert ((hits.times_s >= 0) & (hits.times_s <= 0.01)).all()
    assert np.isfinite(hits.confidences).all()


@pytest.mark.parametrize("name", ["nmf", "template", "psa"])
def test_hits_are_the_same_in_every_chunk_and_a_pause_has_none(name, beat):
    # The length is a whole number of every method's frames.
    bar = arrays.padded(beat.mono().samples, 0, 168_960)
    hiss = np.random.default_rng(0).normal(0, 1e-4, (5 * len(bar), 1)).astype(np.float32)
    hits = transcribe(name, Audio(np.concatenate([bar] * 4 + [hiss]), beat.rate_hz))
    bars, times_s = np.divmod(hits.times_s, len(bar) / beat.rate_hz)
    assert count_hits(BEAT, hits[bars == 0]).recall(drums_of(name)) == 1
    assert set(bars) == {0, 1, 2, 3}
    for number in (2, 3):
        assert times_s[bars == number] == pytest.approx(times_s[bars == 1], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("svm", "fusion", "mean"),
        ("svm", "threshold", "1.5"),
        ("svm", "weight", "-1"),
        ("svm", "alpha", "0"),
        ("nmf", "resolution", "medium"),
        ("nmf", "threshold_scale", "0"),
        ("template", "cycles", "-1"),
        ("template", "sound_s", "60"),
        ("psa", "modulation", "perhaps"),
        ("psa", "threshold_scale", "nan"),
    ],
)
def test_a_wrong_parameter_is_named(name, key, value):
    with pytest.raises(UsageError, match=key):
        TRANSCRIBERS.create(name, **{key: value})


@pytest.mark.parametrize("name", ["nmf", "template", "psa"])
def test_a_higher_threshold_finds_fewer_hits(name, beat):
    assert len(transcribe(name, beat, threshold_scale=5)) < len(transcribe(name, beat))


def test_modulation_helps_psa_under_an_accompaniment():
    song = synth.song()
    on, off = (
        count_hits(song.hits, transcribe("psa", song.mix(6), modulation=modulation)).f(THREE_DRUMS)
        for modulation in (True, False)
    )
    assert on > off


def test_ica_undoes_leakage_and_keeps_each_drum_in_its_place():
    rng = np.random.default_rng(0)
    sources = (rng.random((4000, 3)) < 0.03) * rng.uniform(0.5, 1, (4000, 3)) * [9, 3, 1]
    leaky = sources @ np.array([[1, 0.2, 0.02], [0.5, 1, 0.15], [0, 0.3, 1]])
    assert np.abs(unmixed(leaky.astype(np.float32)) - sources).max(axis=0) / [9, 3, 1] == (
        pytest.approx(0, abs=0.12)
    )


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("sum", [0.65, 0.4]),
        ("product", [0.6, 0.07**0.5]),
        ("max", [0.9, 0.7]),
        ("min", [0.4, 0.1]),
        ("norm", [0.485**0.5, 0.5]),
        ("most-confident", [0.9, 0.1]),
    ],
)
def test_late_fusion_rules(rule, expected):
    assert fuse(np.array([0.9, 0.7]), np.array([0.4, 0.1]), rule) == pytest.approx(expected)


def test_svm_stages_reuse_their_results_and_each_fusion_reads_its_own_signal(beat):
    svm = TRANSCRIBERS.create("svm")
    enhanced = svm.enhance(Analysis(Recording(beat)))
    described = svm.extract_features(enhanced)
    assert described.enhanced is enhanced.enhanced
    assert described.features.values.shape == (len(described.onsets_s), 294)
    assert len(set(described.features.names)) == 294

    def hits(analysis=described, **parameters):
        return replace(svm, **parameters).classify(analysis)

    for fusion in ("original", "enhanced", "early", "product", "most-confident"):
        assert count_hits(BEAT, hits(fusion=fusion)).f() >= 0.75
    assert list(hits(weight=1)) == list(hits(fusion="original")) != list(hits(fusion="enhanced"))
    with pytest.raises(UsageError, match="own features"):
        hits(
            replace(
                described, features=OnsetFeatures(described.onsets_s, ("other",), np.zeros((1, 1)))
            )
        )
