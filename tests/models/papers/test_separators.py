"""What every separator of the papers promises, and what sets each apart."""

from functools import cache

import numpy as np
import pytest

from drumbeam.models.audio.signal import Audio
from drumbeam.models.core import arrays
from drumbeam.models.core.errors import UsageError
from drumbeam.models.core.hits import Hits
from drumbeam.models.evaluation.scores import separation_scores
from drumbeam.models.methods.tables import SEPARATORS
from drumbeam.models.papers import blocks
from drumbeam.models.papers.helen_virtanen.nmf_svm import NmfSvm
from drumbeam.models.transcription.recording import Recording
from tests import synth

RATE_HZ = 44_100
METHODS = [name for name in SEPARATORS.classes if name not in ("neural", "template")]
# The other two run the same code as informed-tfs and noise-subspace, which is slow.
DISTINCT = [name for name in METHODS if name not in ("tfs", "noise-subspace")]
ONE_HIT = Hits.from_arrays([0.0], [1])


def separate(name, samples, rate_hz=RATE_HZ, hits=ONE_HIT, **parameters):
    recording = Recording(Audio.from_array(samples, rate_hz))
    drums = SEPARATORS.create(name, **parameters).separate(recording, hits)
    assert (drums.rate_hz, drums.samples.shape) == (rate_hz, recording.audio.samples.shape)
    assert drums.samples[:].dtype == np.float32
    return drums.samples[:]


def noise(*shape):
    return np.random.default_rng(0).normal(0, 0.1, shape).astype(np.float32)


@cache
def band():
    """Drums on the left and held chords on the right, at equal energy, and the hits."""
    song = synth.song(duration_s=3.0)
    drums = song.drums.mono().samples * np.float32([0.9, 0.4])
    phases = 2 * np.pi * np.arange(len(drums))[:, None] / RATE_HZ * [220, 440, 554, 659, 1320]
    rest = np.sin(phases).sum(axis=1, keepdims=True) * [0.4, 0.9]
    return drums, (rest * drums.std() / rest.std()).astype(np.float32), song.hits


@cache
def separated(name):
    drums, rest, hits = band()
    return separate(name, drums + rest, hits=hits if name == "informed-tfs" else None)


@pytest.mark.parametrize("name", METHODS)
def test_the_drums_come_forward(name):
    assert separation_scores(separated(name), *band()[:2]).sir_db > 3


@pytest.mark.parametrize("name", DISTINCT)
@pytest.mark.parametrize(
    ("samples", "channels", "rate_hz"), [(1, 1, 44_100), (80, 3, 8000), (961, 2, 96_000)]
)
def test_short_sounds_keep_their_shape(name, samples, channels, rate_hz):
    assert np.isfinite(separate(name, noise(samples, channels), rate_hz)).all()


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("samples", [0, 5000])
def test_silence_stays_silent(name, samples):
    hits = ONE_HIT if name == "informed-tfs" else None
    assert not separate(name, np.zeros((samples, 2)), hits=hits).any()


@pytest.mark.parametrize("name", DISTINCT)
def test_results_repeat_at_any_level(name):
    drums, rest, hits = band()
    mix = (drums + rest)[: RATE_HZ // 2]
    quiet, loud = (separate(name, mix * level, hits=hits) / level for level in (2.0**-8, 2.0**20))
    np.testing.assert_allclose(quiet, loud, atol=1e-5)


@pytest.mark.parametrize("name", ["enhanced-wiener", "informed-tfs", "wiener", "subband-ica"])
def test_small_blocks_on_disk_leave_no_seams(name, monkeypatch):
    drums, rest, hits = band()
    whole = separated(name)
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 2**17)
    monkeypatch.setattr(arrays, "MEMORY_BYTES", 2**16)
    audio = Audio(arrays.collect([drums + rest], 2), RATE_HZ)
    pieces = SEPARATORS.create(name).separate(Recording(audio), hits).samples
    assert isinstance(pieces, arrays.Spool)
    # Blocks meet at 1.5 and 3 s.
    np.testing.assert_allclose(pieces[:], whole, atol=2e-4 * np.abs(whole).max())


@pytest.mark.parametrize("name", ["informed-tfs", "noise-subspace", "enhanced-wiener"])
def test_a_change_in_the_last_bit_of_each_sample_stays_small(name):
    # Pure tones and the silence before them leave most of each subspace empty.
    drums, rest, hits = band()
    mix = drums + rest
    perturbed = np.nextafter(mix, np.copysign(np.float32(np.inf), noise(*mix.shape)))
    whole = separated(name)
    np.testing.assert_allclose(
        separate(name, perturbed, hits=hits), whole, atol=2e-4 * np.abs(whole).max()
    )


def test_nmf_segments_fade_into_each_other(monkeypatch):
    kept = iter([True, False, True])
    monkeypatch.setattr(NmfSvm, "classify", lambda self, _: np.full(self.components, next(kept)))
    gain = separate("nmf-svm", np.ones(6 * RATE_HZ), segment_s=2, iterations=2, synthesis="mask")
    np.testing.assert_allclose(gain[RATE_HZ :: 2 * RATE_HZ, 0], [1, 0, 1], atol=1e-4)
    assert np.abs(np.diff(gain[:, 0])).max() < 1e-3


def test_variable_gain_decays_by_its_time_constant_from_each_hit():
    gain = separate("variable-gain", np.ones(1000), 1000, Hits.from_arrays([0.2, 0.6], 0))[:, 0]
    expected = [0, 0.5, 1, np.exp(-1), 1, np.exp(-2)]
    np.testing.assert_allclose(gain[[100, 195, 200, 300, 600, 800]], expected, rtol=1e-5)


def test_tfs_is_silent_until_a_hit():
    drums = separate("tfs", noise(RATE_HZ), hits=Hits.from_arrays([0.5], [1]))
    before, after = (drums[round(s * RATE_HZ) :][:2000].std() for s in (0.4, 0.5))
    assert before < 0.01 * after


def test_informed_tfs_asks_for_hits():
    with pytest.raises(UsageError, match="--hits"):
        separate("informed-tfs", noise(100), hits=None)


@pytest.mark.parametrize("panning", [[1.0], [1.0, 0.5]])
def test_subband_ica_says_what_it_does_with_mono(panning):
    samples = noise(4000, 1) * np.float32(panning)
    (warning,) = SEPARATORS.create("subband-ica").warnings(Audio(samples, RATE_HZ))
    assert "mono, so noise-subspace" in warning
    np.testing.assert_array_equal(
        separate("subband-ica", samples), separate("noise-subspace", samples)
    )


@pytest.mark.parametrize("channels", [2, 5])
def test_subband_ica_changes_nothing_if_it_keeps_every_source(channels):
    samples = noise(4000, channels)
    warnings = SEPARATORS.create("subband-ica").warnings(Audio(samples, RATE_HZ))
    assert len(warnings) == (channels > 2)
    np.testing.assert_allclose(separate("subband-ica", samples, threshold=0), samples, atol=1e-5)


def test_the_binary_mask_removes_more_of_the_rest():
    drums, rest, _ = band()
    masked = separate("modulation", drums + rest, binary_mask="true")
    plain, masked = (separation_scores(x, drums, rest) for x in (separated("modulation"), masked))
    assert masked.sir_db > plain.sir_db + 3


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("enhanced-wiener", "iterations", "0"),
        ("informed-tfs", "lead_s", "-1"),
        ("tfs", "gain_db", "100"),
        ("tfs", "transcriber", "guess"),
        ("noise-subspace", "sinusoids", "1,2"),
        ("noise-subspace", "sinusoids", "16,4,6,6,12,12,12,0"),
        ("variable-gain", "decay_s", "0"),
        ("subband-ica", "threshold", "2"),
        ("nmf-svm", "components", "1"),
        ("nmf-svm", "synthesis", "other"),
        ("modulation", "window_s", "0"),
    ],
)
def test_a_wrong_parameter_is_refused_at_once(name, parameter, value):
    with pytest.raises(UsageError, match=f"{parameter}|{value}"):
        SEPARATORS.create(name, **{parameter: value})
